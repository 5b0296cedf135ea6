#include "server/files/yaml_writer.hpp"

#include <algorithm>
#include <array>
#include <cctype>

#include <google/protobuf/stubs/strutil.h>
#include <google/protobuf/text_format.h>
#include <yaml.h>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"
#include "server/messages/values.hpp"

namespace wirefarm {
namespace {

namespace pb = google::protobuf;
using Field = pb::FieldDescriptor;

constexpr std::size_t line_width = 100;

struct Node {
  enum class Kind { plain, quoted, block, list, map };

  Kind kind;
  std::string text;
  std::vector<Node> children;  // A map's keys and values alternate.
};
using Kind = Node::Kind;

// Whether every YAML reader takes it for text without quotes.
bool is_plain(std::string_view text) {
  constexpr std::array retyped{"y", "n", "yes", "no", "on", "off", "true", "false", "null"};
  const auto is_harmless = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || std::string_view(" _-./").find(letter) != std::string::npos;
  };
  return !text.empty() && std::isalpha(static_cast<unsigned char>(text[0])) != 0 &&
         !text.ends_with(' ') && std::ranges::all_of(text, is_harmless) &&
         std::ranges::count(retyped, to_lower(text)) == 0;
}

Node of_text(const std::string& text) {
  if (!is_utf8(text)) throw Error(quote(text) + " is not UTF-8");
  return {is_plain(text) ? Kind::plain : Kind::quoted, text};
}

Node of_lua(const std::string& text) {
  // libyaml would take these for line breaks, and indent what follows.
  const bool has_other_breaks =
      std::ranges::any_of(std::array{"\u0085", "\u2028", "\u2029"},
                          [&](const char* other) { return text.find(other) != text.npos; });
  Node node = of_text(text);
  if (text.find('\n') != text.npos && !has_other_breaks) node.kind = Kind::block;
  return node;
}

// Without a point, YAML 1.1 takes 1e-09 for text.
Node of_number(double number) {
  std::string text = format_number(number);
  if (const auto exponent = text.find('e'); exponent != text.npos && text.find('.') == text.npos)
    text.insert(exponent, ".0");
  return {Kind::plain, text};
}

Node of_entries(std::vector<std::pair<Node, Node>> entries) {
  std::ranges::sort(entries, {}, [](const auto& entry) { return entry.first.text; });
  Node map{Kind::map};
  for (auto& [key, value] : entries) {
    map.children.push_back(std::move(key));
    map.children.push_back(std::move(value));
  }
  return map;
}

Node of_message(const pb::Message& message);

// `index` is -1 for a field that is not repeated.
Node of_value(const pb::Message& message, const Field& field, int index = -1) {
  const pb::Reflection& fields = *message.GetReflection();
  if (field.cpp_type() == Field::CPPTYPE_MESSAGE) {
    return of_message(index < 0 ? fields.GetMessage(message, &field)
                                : fields.GetRepeatedMessage(message, &field, index));
  }
  if (field.cpp_type() == Field::CPPTYPE_DOUBLE) {
    return of_number(index < 0 ? fields.GetDouble(message, &field)
                               : fields.GetRepeatedDouble(message, &field, index));
  }
  std::string text;
  if (field.cpp_type() != Field::CPPTYPE_STRING) {
    pb::TextFormat::PrintFieldValueToString(message, &field, index, &text);
    return {Kind::plain, text};
  }
  text = index < 0 ? fields.GetString(message, &field)
                   : fields.GetRepeatedString(message, &field, index);
  if (field.type() == Field::TYPE_BYTES) pb::Base64Escape(std::string(text), &text);
  return field.name() == "run" || field.name() == "script" ? of_lua(text) : of_text(text);
}

Node of_field(const pb::Message& message, const Field& field) {
  if (!field.is_repeated()) return of_value(message, field);
  const pb::Reflection& fields = *message.GetReflection();
  Node list{Kind::list};
  std::vector<std::pair<Node, Node>> entries;
  for (int index = 0; index < fields.FieldSize(message, &field); ++index) {
    if (field.is_map()) {
      const pb::Message& entry = fields.GetRepeatedMessage(message, &field, index);
      entries.emplace_back(of_value(entry, *field.message_type()->map_key()),
                           of_value(entry, *field.message_type()->map_value()));
    } else {
      list.children.push_back(of_value(message, field, index));
    }
  }
  return field.is_map() ? of_entries(std::move(entries)) : list;
}

Node of_message(const pb::Message& message) {
  const pb::Descriptor* type = message.GetDescriptor();
  if (type == pb::Duration::descriptor()) {
    const auto& duration = static_cast<const pb::Duration&>(message);
    return {Kind::plain, format_duration(from_proto(duration, "duration"))};
  }
  if (type == pb::Struct::descriptor() || type == pb::ListValue::descriptor())
    return of_field(message, *type->field(0));

  std::vector<const Field*> given;
  message.GetReflection()->ListFields(message, &given);
  if (type == pb::Value::descriptor()) {
    const bool is_null = given.empty() || given[0]->name() == "null_value";
    return is_null ? Node{Kind::plain, "null"} : of_field(message, *given[0]);
  }
  // Otherwise the order is that of the proto files.
  std::ranges::sort(given, {}, [](const Field* field) {
    return std::pair(field->name() != "name" && field->name() != "models", field->index());
  });
  Node map{Kind::map};
  for (const Field* field : given) {
    map.children.push_back(of_text(field->name()));
    map.children.push_back(of_field(message, *field));
  }
  return map;
}

// About how wide it is on one line.
std::size_t width_of(const Node& node) {
  if (node.kind == Kind::block) return line_width;
  std::size_t width = node.text.size() + (node.kind == Kind::quoted ? 2 : 0);
  for (const Node& child : node.children) {
    if (node.kind == Kind::list && child.kind == Kind::map) return line_width;
    width += width_of(child) + 2;
  }
  return width;
}

class Emitter {
 public:
  Emitter() {
    if (yaml_emitter_initialize(&emitter_) == 0) throw std::bad_alloc();
    yaml_emitter_set_unicode(&emitter_, 1);
    yaml_emitter_set_width(&emitter_, -1);
    const auto append = [](void* text, unsigned char* bytes, std::size_t size) {
      static_cast<std::string*>(text)->append(bytes, bytes + size);
      return 1;
    };
    yaml_emitter_set_output(&emitter_, append, &text_);
  }
  Emitter(const Emitter&) = delete;
  ~Emitter() { yaml_emitter_delete(&emitter_); }

  std::string write(const Node& root) {
    emit(yaml_stream_start_event_initialize, YAML_UTF8_ENCODING);
    emit(yaml_document_start_event_initialize, nullptr, nullptr, nullptr, 1);
    write(root, 0, 0);
    emit(yaml_document_end_event_initialize, 1);
    emit(yaml_stream_end_event_initialize);
    return std::move(text_);
  }

 private:
  void write(const Node& node, std::size_t column, std::size_t indent) {
    if (node.kind != Kind::list && node.kind != Kind::map) return write_scalar(node);
    const bool is_short = column > 0 && column + width_of(node) < line_width;
    if (node.kind == Kind::list) {
      emit(yaml_sequence_start_event_initialize, nullptr, nullptr, 1,
           is_short ? YAML_FLOW_SEQUENCE_STYLE : YAML_BLOCK_SEQUENCE_STYLE);
      for (const Node& item : node.children) write(item, indent + 2, indent + 2);
      return emit(yaml_sequence_end_event_initialize);
    }
    emit(yaml_mapping_start_event_initialize, nullptr, nullptr, 1,
         is_short ? YAML_FLOW_MAPPING_STYLE : YAML_BLOCK_MAPPING_STYLE);
    for (std::size_t index = 0; index < node.children.size(); index += 2) {
      const Node& key = node.children[index];
      const Node& value = node.children[index + 1];
      write_scalar(key);
      write(value, indent + key.text.size() + 2, indent + (value.kind == Kind::map ? 2 : 0));
    }
    emit(yaml_mapping_end_event_initialize);
  }

  void write_scalar(const Node& node) {
    const yaml_scalar_style_t style = node.kind == Kind::plain   ? YAML_PLAIN_SCALAR_STYLE
                                      : node.kind == Kind::block ? YAML_LITERAL_SCALAR_STYLE
                                                                 : YAML_DOUBLE_QUOTED_SCALAR_STYLE;
    emit(yaml_scalar_event_initialize, nullptr, nullptr,
         reinterpret_cast<const yaml_char_t*>(node.text.data()), static_cast<int>(node.text.size()),
         1, 1, style);
  }

  template <class Make, class... Arguments>
  void emit(Make make, Arguments... arguments) {
    yaml_event_t event;
    if (make(&event, arguments...) == 0 || yaml_emitter_emit(&emitter_, &event) == 0)
      throw Error(Refusal::internal, "cannot write this as YAML");
  }

  yaml_emitter_t emitter_{};
  std::string text_;
};

}  // namespace

std::string to_yaml(const pb::Message& message) { return Emitter().write(of_message(message)); }

}  // namespace wirefarm
