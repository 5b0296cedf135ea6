#include "devices/scripted/template.hpp"

#include <algorithm>

#include <fmt/format.h>
#include <re2/re2.h>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"

namespace wirefarm::scripted {
namespace {

using Form = Field::Form;

constexpr std::size_t max_width = 1000;  // RE2 repeats no further.

bool starts_hex(std::string_view text) {
  return text.starts_with("{0x") || text.starts_with("{0X");
}

// Takes a field's braces off the front of `text`, and returns what is inside them.
std::string_view take_braces(std::string_view& text) {
  const std::size_t first = text.find_first_of(":}");
  const bool is_regex = first != text.npos && text.substr(first).starts_with(":/");
  const std::size_t close = is_regex ? text.find("/}", first + 2) : text.find('}');
  if (close == text.npos)
    throw Error(fmt::format("{} is never closed; for a plain brace write {{{{", quote(text)));
  const std::string_view inside = text.substr(1, is_regex ? close : close - 1);
  text.remove_prefix(inside.size() + 2);
  return inside;
}

std::string take_hex(std::string_view& text) {
  const std::string_view digits = take_braces(text).substr(2);
  const auto bytes = from_hex(digits);
  if (bytes && !bytes->empty()) return std::string(as_text(*bytes));
  throw Error(quote(digits) + " is not pairs of hexadecimal digits, as in {0x01 03 FF}");
}

std::string write_text(const Field& field, const Value& value) {
  if (const auto* number = std::get_if<std::int64_t>(&value);
      number != nullptr && field.format == "{}")
    return fmt::format_int(*number).str();
  const auto format = [&](const auto& held) {
    try {
      return fmt::format(fmt::runtime(field.format), held);
    } catch (const fmt::format_error& error) {
      throw Error(fmt::format("cannot write {} as {}: {}", quote(to_text(value)),
                              quote(field.format), error.what()));
    }
  };
  if (field.form == Form::integer) return format(as_integer(value));
  if (field.form == Form::number) return format(as_number(value));
  return field.format.ends_with("s}") ? format(to_text(value)) : std::visit(format, value);
}

void read_fmt_format(const std::string& format, Field& field) {
  static const RE2 shape(
      R"((?:[^{}]?[<>^])?[-+ ]?#?0?(\d{0,4})(?:\.(\d{1,4}))?([bcdeEfFgGosxX]?))");
  std::string width;
  std::string precision;
  std::string type;
  if (!RE2::FullMatch(format, shape, &width, &precision, &type)) {
    throw Error(quote(format) +
                " is no format; some are 05.1f, 3d, 02X, >8s, u16be, f32le, bytes and /regex/");
  }
  field.format = "{:" + format + '}';
  field.width = width.empty() ? 0 : std::stoul(width);
  if (type.empty() || type == "s") return;
  field.form = type.find_first_of("bcdoxX") == 0 ? Form::integer : Form::number;
  field.base = type == "b" ? 2 : type == "o" ? 8 : to_lower(type) == "x" ? 16 : 10;
  write_text(field, std::int64_t{0});  // fmt knows which parts go together.
}

Field read_field(std::string_view inside) {
  static const RE2 name_shape(R"(([A-Za-z_][\w.-]*)?)");
  static const RE2 bytes_shape(R"(([1-9]\d{0,3})?bytes)");
  Field field{.must_equal = inside.starts_with('='), .format = "{}"};
  const std::size_t colon = inside.find(':');
  field.name = inside.substr(0, colon).substr(field.must_equal ? 1 : 0);
  if (!RE2::FullMatch(field.name, name_shape)) {
    throw Error(
        fmt::format("{} is not a field's name. For a plain brace write {{{{, and for bytes "
                    "{{0x01 03}}",
                    quote(field.name)));
  }
  if (field.name == "_") field.name.clear();
  const std::string format(colon == inside.npos ? "" : inside.substr(colon + 1));
  if (format.starts_with('/')) {
    field.form = Form::regex;
    field.format = format.substr(1, format.size() - 2);
  } else if (std::string count; RE2::FullMatch(format, bytes_shape, &count)) {
    field.form = Form::bytes;
    field.width = count.empty() ? 0 : std::stoul(count);
  } else if (const auto binary = BinaryNumber::parse(format)) {
    field.form = Form::binary;
    field.binary = *binary;
    field.width = binary->size;
  } else if (!format.empty()) {
    read_fmt_format(format, field);
  }
  if (field.width > max_width) throw Error(fmt::format("the limit of a width is {}", max_width));
  return field;
}

std::string write(const Field& field, const Value& value) {
  if (field.form == Form::binary) return std::string(as_text(field.binary.write(value)));
  if (field.form != Form::bytes) return write_text(field, value);
  std::string bytes = to_text(value);
  if (field.width == 0 || bytes.size() == field.width) return bytes;
  throw Error(fmt::format("it has {} bytes, not {}", bytes.size(), field.width));
}

}  // namespace

Template::Template(std::string_view text) {
  while (!text.empty()) {
    std::string& literal = pieces_.back().literal;
    if (text.starts_with("{{") || text.starts_with("}}")) {
      literal += text[0];
      text.remove_prefix(2);
    } else if (text[0] == '}') {
      throw Error("a } closes nothing; for a plain brace write }}");
    } else if (starts_hex(text)) {
      literal += take_hex(text);
    } else if (text[0] == '{') {
      pieces_.back().field = read_field(take_braces(text));
      pieces_.emplace_back();
    } else {
      literal += text[0];
      text.remove_prefix(1);
    }
  }
}

std::vector<const Field*> Template::fields() const {
  std::vector<const Field*> fields;
  for (const Piece& piece : pieces_) {
    if (piece.field) fields.push_back(&*piece.field);
  }
  return fields;
}

std::optional<std::string_view> Template::constant() const {
  if (pieces_.size() > 1) return std::nullopt;
  return pieces_[0].literal;
}

std::string Template::render(const Lookup& lookup) const {
  constexpr std::size_t max_size = std::size_t{1} << 17;
  std::string text;
  for (const Piece& piece : pieces_) {
    text += piece.literal;
    if (!piece.field) continue;
    try {
      text += write(*piece.field, lookup(*piece.field));
    } catch (const Error& error) {
      throw Error(fmt::format("{{{}}}: {}", piece.field->name, error.what()));
    }
    if (text.size() > max_size) throw Error("a template's text passes the limit of 128 KiB");
  }
  return text;
}

std::string parse_literal(std::string_view text) {
  std::string bytes;
  while (!text.empty()) {
    if (starts_hex(text)) {
      bytes += take_hex(text);
    } else {
      bytes += text[0];
      text.remove_prefix(1);
    }
  }
  return bytes;
}

std::string spell(ByteView bytes) {
  const auto is_text = [](std::uint8_t byte) {
    return (byte >= ' ' && byte <= '~') || byte == '\r' || byte == '\n' || byte == '\t';
  };
  // In a binary frame, a byte that happens to be a letter is no easier to read as one.
  const auto others = std::ssize(bytes) - std::ranges::count_if(bytes, is_text);
  if (others * 3 > std::ssize(bytes)) return "{0x" + to_hex(bytes) + '}';
  std::string text;
  for (const std::uint8_t byte : bytes) {
    if (!is_text(byte)) {
      text += fmt::format("{{0x{:02X}}}", byte);
    } else {
      text.append(byte == '{' || byte == '}' ? 2 : 1, static_cast<char>(byte));
    }
  }
  return text;
}

}  // namespace wirefarm::scripted
