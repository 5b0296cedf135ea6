#include "devices/pd601/formats.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>

#include "devices/core/text.hpp"

namespace wirefarm::pd601 {

Bytes encode_integer(std::uint32_t number, std::size_t size) {
  Bytes bytes(size);
  for (auto byte = bytes.rbegin(); byte != bytes.rend(); ++byte, number >>= 8) {
    *byte = static_cast<std::uint8_t>(number);
  }
  return bytes;
}

std::uint32_t decode_integer(ByteView bytes) {
  std::uint32_t number = 0;
  for (const std::uint8_t byte : bytes) number = number << 8 | byte;
  return number;
}

Bytes encode_seconds(double seconds) {
  return encode_integer(std::bit_cast<std::uint32_t>(static_cast<float>(seconds)), sizeof(float));
}

std::optional<double> decode_seconds(ByteView bytes) {
  const auto seconds = std::bit_cast<float>(decode_integer(bytes));
  if (!(seconds >= 0 && seconds <= max_seconds)) return std::nullopt;
  // By way of its shortest text, so that 0.1 does not become 0.10000000149.
  std::array<char, 32> text{};
  char* end = std::to_chars(text.begin(), text.end(), seconds).ptr;
  return parse_number({text.data(), end});
}

Bytes encode_string(ByteView characters, std::size_t capacity) {
  Bytes bytes{static_cast<std::uint8_t>(characters.size())};
  bytes.resize(1 + std::max(capacity, characters.size()));
  std::ranges::copy(characters, bytes.begin() + 1);
  return bytes;
}

std::optional<ByteView> decode_string(ByteView bytes) {
  if (bytes.empty() || bytes[0] >= bytes.size()) return std::nullopt;
  return bytes.subspan(1, bytes[0]);
}

}  // namespace wirefarm::pd601
