#include "server/files/document.hpp"

#include <algorithm>
#include <array>
#include <cstdio>
#include <system_error>

#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

bool has_key(const YamlNode& map, std::string_view key) {
  for (std::size_t index = 0; index < map.children.size(); index += 2) {
    if (fold_name(map.children[index]->text) == key) return true;
  }
  return false;
}

}  // namespace

std::string read_file(const std::string& path, std::size_t max_size) {
  const auto fail = [&](const std::string& reason) {
    return Error(fmt::format("cannot read {}: {}", path, reason));
  };
  const std::unique_ptr<FILE, int (*)(FILE*)> file(
      std::fopen(path == "-" ? "/dev/stdin" : path.c_str(), "rb"), std::fclose);
  if (!file) throw fail(std::generic_category().message(errno));
  std::string text;
  std::array<char, 65536> block;
  while (const std::size_t size = std::fread(block.data(), 1, block.size(), file.get())) {
    text.append(block.data(), size);
    if (text.size() > max_size)
      throw fail(fmt::format("it is larger than the limit of {} MiB", max_size >> 20));
  }
  if (std::ferror(file.get()) != 0) throw fail(std::generic_category().message(errno));
  return text;
}

// The key of a fleet under which the whole file belongs, if there is one.
std::string Document::key_for(Part part, const YamlNode& root) {
  if (part == Part::rules) return has_key(root, "rules") ? "" : "rules";
  const bool is_model =
      part == Part::models ||
      (part == Part::named_model && has_key(root, "name") && !has_key(root, "devices"));
  return is_model && !has_key(root, "models") ? "models" : "";
}

Document::Document(std::string name, std::string_view text, google::protobuf::Message& message,
                   Part part)
    : name_(std::move(name)) {
  try {
    const YamlTree tree(text);
    const YamlNode* root = tree.root();
    if (root == nullptr) throw Error("the file is empty");
    const YamlNode key{YamlNode::Kind::scalar, root->line, key_for(part, *root)};
    const YamlNode fleet{.kind = YamlNode::Kind::map, .line = root->line, .children = {&key, root}};
    lines_ = read_message(key.text.empty() ? *root : fleet, message);
    for (const LineError& warning : tree.warnings())
      warnings_.emplace_back(fmt::format("{}:{}: {}", name_, warning.line, warning.what()));
  } catch (const LineError& error) {
    throw Error(fmt::format("{}:{}: {}", name_, error.line, error.what()));
  } catch (const Error& error) {
    throw Error(fmt::format("{}:1: {}", name_, error.what()));
  }
}

Error Document::locate(const Error& error, std::string_view prefix) const {
  if (!error.field().starts_with(prefix)) return error;
  const std::string path = error.field().substr(prefix.size());
  constexpr std::string_view list = "models[";
  const std::size_t close = path.find(']');
  const auto index = path.starts_with(list)
                         ? parse_integer(path.substr(list.size(), close - list.size()))
                         : std::nullopt;
  if (!index || static_cast<std::size_t>(*index) >= models_.size()) return locate_here(error, path);
  const Origin& origin = models_[*index];
  const Error inner(error.refusal(), error.what(), origin.path + path.substr(close + 1));
  return origin.document ? origin.document->locate(inner) : locate_here(inner, inner.field());
}

// A field that the file leaves out is blamed on the nearest one around it.
Error Document::locate_here(const Error& error, std::string path) const {
  if (const auto series = series_.find(path.substr(0, path.rfind('.'))); series != series_.end()) {
    if (auto located = series->second.locate({error.refusal(), error.what(), path}, series->first))
      return *located;
  }
  const auto is_named = [&](const std::string& file) {
    return std::string_view(error.what()).starts_with(printable(file) + ':');
  };
  // An error in Lua has its own line.
  if (is_named(name_) || std::ranges::any_of(scripts_, is_named)) path.clear();
  while (!path.empty()) {
    if (const auto line = lines_.find(path); line != lines_.end()) {
      return {error.refusal(), fmt::format("{}:{}: {}", name_, line->second, error.what())};
    }
    const auto cut = path.find_last_of(".[");
    path.resize(cut == path.npos ? 0 : cut);
  }
  return {error.refusal(), error.what()};
}

}  // namespace wirefarm
