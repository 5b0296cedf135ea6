#include "server/files/yaml_tree.hpp"

#include <algorithm>
#include <map>
#include <sstream>

#include <fmt/core.h>
#include <yaml-cpp/depthguard.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/parser.h>

#include "devices/core/text.hpp"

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

// JSON escapes a character past U+FFFF as two halves, which yaml-cpp refuses.
std::string join_surrogates(std::string_view json) {
  const auto half = [&](std::size_t at, unsigned first) -> std::optional<unsigned> {
    if (at + 6 > json.size() || json.substr(at, 2) != "\\u") return std::nullopt;
    const auto code = parse_integer(concat("0x", json.substr(at + 2, 4)));
    return code && *code >> 10 == first >> 10 ? std::optional(*code & 0x3FF) : std::nullopt;
  };
  std::string joined;
  for (std::size_t at = 0; at < json.size();) {
    const auto high = half(at, 0xD800);
    const auto low = high ? half(at + 6, 0xDC00) : std::nullopt;
    const std::size_t size = low ? 12 : json[at] == '\\' ? 2 : 1;
    joined +=
        low ? fmt::format("\\U{:08X}", 0x10000 + (*high << 10 | *low)) : json.substr(at, size);
    at += size;
  }
  return joined;
}

// The parser's own words do not help with characters that look like spaces.
std::string hint_for(const std::string& text, int line) {
  std::istringstream lines(text);
  std::string row;
  for (int number = 0; number <= line && std::getline(lines, row); ++number) {
    if (number < line - 1) continue;
    if (row.find('\t') < row.find_first_not_of(" \t")) return "; indent with spaces, not tabs";
    if (row.find("\xC2\xA0") != row.npos) {
      return concat("; line ", number + 1, " has a no-break space, so type its spaces again");
    }
  }
  return "";
}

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
  return trim(text).starts_with('{') ? join_surrogates(text) : text;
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
    throw LineError(error.mark.line + 1,
                    "this is not YAML: " + error.msg + hint_for(stream.str(), error.mark.line));
  }
  root_ = builder.root();
}

LineError YamlTree::too_large(int line) {
  return {line, "with its aliases written out, the file passes the limit of " +
                    std::to_string(max_nodes) + " values"};
}

}  // namespace wirefarm
