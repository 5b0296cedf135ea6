#include "devices/core/text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "devices/core/bytes.hpp"

namespace wirefarm {
namespace {

struct CodePoint {
  char32_t value;
  std::size_t size;
};

// The first character of `text`, if it is well-formed UTF-8 (RFC 3629).
std::optional<CodePoint> first_code_point(std::string_view text) {
  const ByteView bytes = as_bytes(text);
  if (bytes[0] < 0x80) return CodePoint{bytes[0], 1};
  const std::size_t size = bytes[0] >= 0xF0 ? 4 : bytes[0] >= 0xE0 ? 3 : 2;
  if (bytes[0] < 0xC0 || bytes[0] > 0xF4 || bytes.size() < size) return std::nullopt;
  char32_t value = bytes[0] & (0x7F >> size);
  for (const std::uint8_t byte : bytes.subspan(1, size - 1)) {
    if ((byte & 0xC0) != 0x80) return std::nullopt;
    value = value << 6 | (byte & 0x3F);
  }
  constexpr std::array<char32_t, 5> least{0, 0, 0x80, 0x800, 0x10000};
  const bool surrogate = value >= 0xD800 && value <= 0xDFFF;
  if (value < least[size] || value > 0x10FFFF || surrogate) return std::nullopt;
  return CodePoint{value, size};
}

bool is_control(char32_t value) { return value < 0x20 || (value >= 0x7F && value < 0xA0); }

std::string escape(std::string_view byte) {
  if (byte == "\r") return "\\r";
  if (byte == "\n") return "\\n";
  if (byte == "\t") return "\\t";
  return fmt::format("\\x{}", to_hex(as_bytes(byte)));
}

template <class Number, class... Base>
std::optional<Number> parse_all(std::string_view text, Base... base) {
  Number number{};
  const char* end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, number, base...);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return number;
}

std::string_view without_plus(std::string_view text) {
  text = trim(text);
  return text.starts_with('+') && !text.starts_with("+-") ? text.substr(1) : text;
}

}  // namespace

std::string format_number(double number) {
  std::array<char, 32> buffer{};
  const bool plain = number == 0 || (std::abs(number) >= 1e-6 && std::abs(number) < 1e16);
  const auto format = plain ? std::chars_format::fixed : std::chars_format::general;
  // Adding zero turns -0 into 0.
  return {buffer.data(), std::to_chars(buffer.begin(), buffer.end(), number + 0.0, format).ptr};
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view space = " \t\r\n";
  const auto first = text.find_first_not_of(space);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(space) - first + 1);
}

std::string to_lower(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

std::string fold_name(std::string_view name) {
  std::string folded = to_lower(trim(name));
  std::ranges::replace(folded, '-', '_');
  std::ranges::replace(folded, ' ', '_');
  return folded;
}

std::optional<std::int64_t> parse_integer(std::string_view text) {
  text = without_plus(text);
  if (text.starts_with("0x") || text.starts_with("0X")) {
    if (text.substr(2).starts_with('-')) return std::nullopt;
    return parse_all<std::int64_t>(text.substr(2), 16);
  }
  return parse_all<std::int64_t>(text, 10);
}

std::optional<double> parse_number(std::string_view text) {
  const auto number = parse_all<double>(without_plus(text));
  return number && std::isfinite(*number) ? number : std::nullopt;
}

std::optional<bool> parse_boolean(std::string_view text) {
  const std::string word = to_lower(trim(text));
  if (word == "true" || word == "on" || word == "yes" || word == "1") return true;
  if (word == "false" || word == "off" || word == "no" || word == "0") return false;
  return std::nullopt;
}

bool is_utf8(std::string_view text) {
  while (!text.empty()) {
    const auto point = first_code_point(text);
    if (!point) return false;
    text.remove_prefix(point->size);
  }
  return true;
}

std::string printable(std::string_view text) {
  std::string safe;
  while (!text.empty()) {
    const auto point = first_code_point(text);
    const bool shown = point && !is_control(point->value);
    const std::string_view character = text.substr(0, shown ? point->size : 1);
    safe += shown ? std::string(character) : escape(character);
    text.remove_prefix(character.size());
  }
  return safe;
}

std::string quote(std::string_view text) {
  constexpr std::size_t limit = 80;
  return fmt::format("'{}{}", printable(text.substr(0, limit)), text.size() > limit ? "...'" : "'");
}

}  // namespace wirefarm
