#include "server/files/yaml_tree.hpp"

#include <algorithm>
#include <map>
#include <sstream>

#include <yaml-cpp/depthguard.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/parser.h>

namespace wirefarm {
namespace {

using Kind = YamlNode::Kind;

constexpr int max_documents = 8;

class Builder final : public YAML::EventHandler {
 public:
  explicit Builder(std::deque<YamlNode>& nodes) : nodes_(nodes) {}

  const YamlNode* root() const { return root_; }

  void OnDocumentStart(const YAML::Mark& /*mark*/) override { anchors_.clear(); }
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    add(Kind::null, mark, anchor);
  }
  void OnAlias(const YAML::Mark& /*mark*/, YAML::anchor_t anchor) override {
    attach(*anchors_.at(anchor));
  }
  void OnScalar(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                const std::string& text) override {
    add(Kind::scalar, mark, anchor).text = text;
  }
  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open_.push_back(&add(Kind::list, mark, anchor));
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open_.push_back(&add(Kind::map, mark, anchor));
  }
  void OnSequenceEnd() override { open_.pop_back(); }
  void OnMapEnd() override { open_.pop_back(); }

 private:
  YamlNode& add(Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
    if (nodes_.size() >= YamlTree::max_nodes) throw YamlTree::too_large(mark.line + 1);
    YamlNode& node = nodes_.emplace_back(YamlNode{kind, mark.line + 1});
    if (anchor != YAML::NullAnchor) anchors_[anchor] = &node;
    attach(node);
    return node;
  }

  void attach(const YamlNode& node) {
    if (!open_.empty()) return open_.back()->children.push_back(&node);
    if (node.kind == Kind::null) return;
    if (root_ != nullptr)
      throw LineError(node.line, "a second document begins here; a file holds one");
    root_ = &node;
  }

  std::deque<YamlNode>& nodes_;
  std::vector<YamlNode*> open_;
  std::map<YAML::anchor_t, const YamlNode*> anchors_;
  const YamlNode* root_ = nullptr;
};

// yaml-cpp knows the encodings, but not a lone CR or the Ctrl-Z that old editors end a file with.
std::string tidy(std::string text) {
  if (text.find('\0') != text.npos) {
    if (text.find('\n') == text.npos) std::ranges::replace(text, '\r', '\n');
    return text;
  }
  if (text.ends_with('\x1A')) text.pop_back();
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '\r' && text[at + 1] != '\n') text[at] = '\n';
  }
  return text;
}

}  // namespace

YamlTree::YamlTree(std::string text) {
  std::istringstream stream(tidy(std::move(text)));
  Builder builder(nodes_);
  try {
    YAML::Parser parser(stream);
    // After some stray characters the parser finds empty documents for ever.
    for (int documents = 0; parser.HandleNextDocument(builder); ++documents) {
      if (documents == max_documents)
        throw LineError(nodes_.back().line, "this is not YAML: a stray character");
    }
  } catch (const YAML::DeepRecursion& error) {
    throw LineError(error.mark.line + 1, "this is nested too deeply");
  } catch (const YAML::Exception& error) {
    throw LineError(error.mark.line + 1, "this is not YAML: " + error.msg);
  }
  root_ = builder.root();
}

LineError YamlTree::too_large(int line) {
  return {line, "with its aliases written out, the file passes the limit of " +
                    std::to_string(max_nodes) + " values"};
}

}  // namespace wirefarm
