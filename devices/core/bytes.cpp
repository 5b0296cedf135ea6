#include "devices/core/bytes.hpp"

#include <charconv>

namespace wirefarm {

std::string to_hex(ByteView bytes, std::string_view separator) {
  constexpr std::string_view digits = "0123456789ABCDEF";
  std::string text;
  for (const std::uint8_t byte : bytes) {
    if (!text.empty()) text += separator;
    text += digits[byte >> 4];
    text += digits[byte & 0x0F];
  }
  return text;
}

std::optional<Bytes> from_hex(std::string_view text) {
  constexpr std::string_view separators = " :-\t\r\n";
  Bytes bytes;
  for (auto at = text.find_first_not_of(separators); at != std::string_view::npos;
       at = text.find_first_not_of(separators, at + 2)) {
    const std::string_view pair = text.substr(at, 2);
    std::uint8_t byte = 0;
    const auto result = std::from_chars(pair.data(), pair.data() + pair.size(), byte, 16);
    if (result.ptr - pair.data() != 2) return std::nullopt;
    bytes.push_back(byte);
  }
  return bytes;
}

}  // namespace wirefarm
