#include "server/files/message_reader.hpp"

#include <charconv>
#include <set>
#include <utility>

#include <google/protobuf/stubs/strutil.h>

#include "devices/core/text.hpp"
#include "server/files/document.hpp"
#include "server/messages/values.hpp"

namespace wirefarm {
namespace {

namespace pb = google::protobuf;
using Field = pb::FieldDescriptor;
using Kind = YamlNode::Kind;

constexpr std::size_t max_text_size = std::size_t{64} << 20;
constexpr int max_depth = 32;

const Field& resolve_field(const pb::Descriptor& type, std::string_view key) {
  std::vector<std::string> names;
  for (int index = 0; index < type.field_count(); ++index) {
    const Field& field = *type.field(index);
    if (field.name() == fold_name(key) || field.json_name() == key) return field;
    names.push_back(field.name());
  }
  const bool has_parameters = type.name() == "Fault";
  throw Error(unknown_name("key", key, names) +
              (has_parameters ? " (an effect's own settings go under 'parameters')" : ""));
}

template <class Number>
Number parse_unsigned(const Field& field, std::string_view text) {
  text = trim(text);
  Number number = 0;
  const auto result = std::from_chars(text.data(), text.data() + text.size(), number);
  if (result.ec == std::errc() && result.ptr == text.data() + text.size()) return number;
  constexpr Number most = std::numeric_limits<Number>::max();
  const auto other = parse_integer(text.ends_with(".0") ? text.substr(0, text.size() - 2) : text);
  if (other && *other >= 0 && static_cast<std::uint64_t>(*other) <= most)
    return static_cast<Number>(*other);
  throw Error(
      fmt::format("{} takes a whole number from 0 to {}, not {}", field.name(), most, quote(text)));
}

template <class Value>
Value require(const std::optional<Value>& value, const Field& field, std::string_view text,
              std::string_view kind) {
  if (!value) throw Error(fmt::format("{} takes {}, not {}", field.name(), kind, quote(text)));
  return *value;
}

const std::string& require_utf8(const std::string& text) {
  if (!is_utf8(text)) throw Error(quote(text) + " is not UTF-8; save the file as UTF-8");
  return text;
}

std::optional<std::string> from_base64(const std::string& text) {
  std::string bytes;
  return pb::Base64Unescape(text, &bytes) ? std::optional(bytes) : std::nullopt;
}

void set_scalar(pb::Message& message, const Field& field, const std::string& text) {
  const pb::Reflection& fields = *message.GetReflection();
  switch (field.type()) {
    case Field::TYPE_STRING:
      return field.is_repeated() ? fields.AddString(&message, &field, require_utf8(text))
                                 : fields.SetString(&message, &field, require_utf8(text));
    case Field::TYPE_BYTES:
      return fields.SetString(&message, &field, require(from_base64(text), field, text, "base64"));
    case Field::TYPE_UINT32:
      return fields.SetUInt32(&message, &field, parse_unsigned<std::uint32_t>(field, text));
    case Field::TYPE_UINT64:
      return fields.SetUInt64(&message, &field, parse_unsigned<std::uint64_t>(field, text));
    case Field::TYPE_INT32: {
      auto number = parse_integer(text);
      if (number && !std::in_range<std::int32_t>(*number)) number.reset();
      return fields.SetInt32(
          &message, &field,
          static_cast<std::int32_t>(require(number, field, text, "a whole number")));
    }
    case Field::TYPE_DOUBLE: {
      const double number = require(parse_number(text), field, text, "a number");
      return field.is_repeated() ? fields.AddDouble(&message, &field, number)
                                 : fields.SetDouble(&message, &field, number);
    }
    case Field::TYPE_BOOL:
      return fields.SetBool(&message, &field,
                            require(parse_boolean(text), field, text, "true or false"));
    default:
      break;
  }
  if (field.message_type() == pb::Value::descriptor()) {
    return static_cast<pb::Value*>(fields.MutableMessage(&message, &field))
        ->set_string_value(require_utf8(text));
  }
  if (field.message_type() != pb::Duration::descriptor()) {
    throw Error(fmt::format("{} takes {}keys and values, not {}", field.name(),
                            field.is_repeated() && !field.is_map() ? "a list with " : "",
                            quote(text)));
  }
  const Duration duration =
      require(parse_duration(text), field, text, "a duration such as 250ms, 10s or 2h");
  fields.MutableMessage(&message, &field)->CopyFrom(to_proto(duration));
}

void add_entry(pb::Message& message, const Field& map, const std::string& key,
               const std::string& value) {
  pb::Message& entry = *message.GetReflection()->AddMessage(&message, &map);
  set_scalar(entry, *map.message_type()->map_key(), key);
  set_scalar(entry, *map.message_type()->map_value(), value);
}

class Reader {
 public:
  FieldLines read(const YamlNode& root, pb::Message& message) {
    try {
      read_message(root, message, "", 0);
    } catch (const Error& error) {
      throw LineError(line_, error.what());
    }
    return std::move(lines_);
  }

 private:
  using Entries = std::vector<std::pair<const YamlNode*, const YamlNode*>>;

  void read_message(const YamlNode& node, pb::Message& message, const std::string& path,
                    int depth) {
    const pb::Reflection& fields = *message.GetReflection();
    std::set<const Field*> seen;
    for (const auto& [key, value] : entries(node, depth)) {
      line_ = key->line;
      const Field& field = resolve_field(*message.GetDescriptor(), key->text);
      if (!seen.insert(&field).second)
        throw Error(fmt::format("the key {} is given twice", quote(field.name())));
      const pb::OneofDescriptor* group = field.real_containing_oneof();
      if (const Field* other =
              group != nullptr ? fields.GetOneofFieldDescriptor(message, group) : nullptr) {
        throw Error(fmt::format("{} cannot go with {}; is a '-' missing?", quote(field.name()),
                                quote(other->name())));
      }
      read_field(*value, message, field,
                 note(fmt::format("{}{}{}", path, path.empty() ? "" : ".", field.name())),
                 depth + 1);
    }
  }

  // A map's entries, with those that "<<" merges in.
  Entries entries(const YamlNode& node, int depth) {
    visit(node, depth);
    if (node.kind != Kind::map) {
      throw Error("expected keys and values here, not " +
                  (node.kind == Kind::list ? "a list" : quote(node.text)));
    }
    Entries own;
    Entries merged;
    std::set<std::string_view> keys;
    for (std::size_t index = 0; index + 1 < node.children.size(); index += 2) {
      const YamlNode& key = *node.children[index];
      const YamlNode& value = *node.children[index + 1];
      visit(key, depth);
      if (key.kind != Kind::scalar) throw Error("a key must be plain text");
      if (!keys.insert(require_utf8(key.text)).second)
        throw Error(fmt::format("the key {} is given twice", quote(key.text)));
      if (key.text != "<<") {
        own.emplace_back(&key, &value);
        continue;
      }
      for (const YamlNode* source : items(value)) {
        std::ranges::copy(entries(*source, depth + 1), std::back_inserter(merged));
      }
    }
    std::ranges::copy_if(merged, std::back_inserter(own),
                         [&](auto& entry) { return keys.insert(entry.first->text).second; });
    return own;
  }

  // One value will do for a list of one.
  static std::vector<const YamlNode*> items(const YamlNode& node) {
    return node.kind == Kind::list ? node.children : std::vector{&node};
  }

  void read_field(const YamlNode& node, pb::Message& message, const Field& field,
                  const std::string& path, int depth) {
    if (node.kind == Kind::null) {
      if (field.is_repeated() || field.message_type() == pb::Struct::descriptor()) return;
      throw Error(field.name() + " has no value");
    }
    if (field.is_map()) {
      for (const auto& [key, value] : entries(node, depth)) {
        line_ = key->line;
        add_entry(message, field, key->text,
                  scalar(*value, key->text, note(path + '.' + key->text)));
      }
    } else if (field.is_repeated()) {
      std::size_t index = 0;
      for (const YamlNode* item : items(node)) {
        line_ = item->line;
        read_value(*item, message, field, note(fmt::format("{}[{}]", path, index++)), depth + 1);
      }
    } else {
      read_value(node, message, field, path, depth);
    }
  }

  void read_value(const YamlNode& node, pb::Message& message, const Field& field,
                  const std::string& path, int depth) {
    const pb::Descriptor* type = field.message_type();
    if ((field.name() == "run" || field.name() == "script") && !node.text.empty())
      lines_[path + text_suffix] = node.line + (node.is_block ? 1 : 0);
    if (type == nullptr || type == pb::Duration::descriptor() || type == pb::Value::descriptor() ||
        node.kind == Kind::scalar) {
      return set_scalar(message, field, scalar(node, field.name(), path));
    }
    const pb::Reflection& fields = *message.GetReflection();
    pb::Message& child = field.is_repeated() ? *fields.AddMessage(&message, &field)
                                             : *fields.MutableMessage(&message, &field);
    type == pb::Struct::descriptor()
        ? read_struct(node, static_cast<pb::Struct&>(child), path, depth)
        : read_message(node, child, path, depth);
  }

  // Values stay text: only the model knows whether 007 is a number or a password.
  void read_struct(const YamlNode& node, pb::Struct& values, const std::string& path, int depth) {
    for (const auto& [key, value] : entries(node, depth)) {
      line_ = key->line;
      const std::string inner = note(path + '.' + key->text);
      pb::Value& target = (*values.mutable_fields())[key->text];
      value->kind == Kind::map
          ? read_struct(*value, *target.mutable_struct_value(), inner, depth + 1)
          : target.set_string_value(require_utf8(scalar(*value, key->text, inner)));
    }
  }

  const std::string& scalar(const YamlNode& node, const std::string& name,
                            const std::string& path) {
    text_size_ += path.size();
    if (node.kind == Kind::null)
      throw Error(quote(name) + " has no value; for empty text write \"\"");
    visit(node, 0);
    if (node.kind != Kind::scalar)
      throw Error(quote(name) + " takes one value; if this is text, put it in quotes");
    return node.text;
  }

  std::string note(std::string path) {
    text_size_ += path.size();
    lines_[path] = line_;
    return path;
  }

  void visit(const YamlNode& node, int depth) {
    line_ = node.line;
    text_size_ += node.text.size();
    if (depth > max_depth)
      throw Error(fmt::format("this is nested more than the limit of {} deep", max_depth));
    if (++visited_ > YamlTree::max_nodes || text_size_ > max_text_size)
      throw YamlTree::too_large(line_);
  }

  FieldLines lines_;
  int line_ = 1;
  std::size_t visited_ = 0;
  std::size_t text_size_ = 0;
};

}  // namespace

void set_field(pb::Message& message, std::string_view field, const std::string& text) {
  const std::size_t dot = field.find('.');
  const Field& first = resolve_field(*message.GetDescriptor(), field.substr(0, dot));
  if (dot == field.npos) return set_scalar(message, first, text);
  const std::string rest(field.substr(dot + 1));
  if (first.is_map()) return add_entry(message, first, rest, text);
  if (first.is_repeated() || first.message_type() == nullptr ||
      first.message_type() == pb::Duration::descriptor()) {
    throw Error(fmt::format("{} cannot be set by parts, as in {}", first.name(), quote(field)));
  }
  pb::Message& inner = *message.GetReflection()->MutableMessage(&message, &first);
  if (first.message_type() != pb::Struct::descriptor()) return set_field(inner, rest, text);
  (*static_cast<pb::Struct&>(inner).mutable_fields())[require_utf8(rest)].set_string_value(
      require_utf8(text));
}

FieldLines read_message(const YamlNode& root, pb::Message& message) {
  return Reader().read(root, message);
}

}  // namespace wirefarm
