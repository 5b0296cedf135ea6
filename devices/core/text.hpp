#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/core.h>

namespace wirefarm {

// The shortest text that reads back as the same number.
std::string format_number(double number);

template <class Range>
std::string join(const Range& parts, std::string_view separator = ", ") {
  std::string text;
  std::string_view before;
  for (const auto& part : parts) {
    text += before;
    text += part;
    before = separator;
  }
  return text;
}

std::string_view trim(std::string_view text);
std::string to_lower(std::string_view text);

// Lower case with '_' for '-' and ' ', so that "Blu-ray" and "blu_ray" compare equal.
std::string fold_name(std::string_view name);

// Decimal, or hexadecimal after 0x. A leading zero does not mean octal.
std::optional<std::int64_t> parse_integer(std::string_view text);
std::optional<double> parse_number(std::string_view text);

// true, on, yes, 1 and their opposites, in any case.
std::optional<bool> parse_boolean(std::string_view text);

bool is_utf8(std::string_view text);

// Escapes control characters and invalid UTF-8, so that the text is safe on a terminal.
std::string printable(std::string_view text);

// A user's text for an error message: printable, in quotes, and cut short if it is long.
std::string quote(std::string_view text);

}  // namespace wirefarm
