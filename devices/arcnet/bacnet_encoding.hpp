// The few of BACnet's tagged values that the application reads and writes (ASHRAE 135 clause 20.2).
#pragma once

#include <initializer_list>
#include <optional>

#include "devices/arcnet/registers.hpp"

namespace wirefarm::arcnet::bacnet {

inline Bytes joined(std::initializer_list<Bytes> parts) {
  Bytes bytes;
  for (const Bytes& part : parts) append(bytes, part);
  return bytes;
}

// `tag` is the first byte without its length. The number takes at least `size` bytes.
inline Bytes tagged(std::uint8_t tag, std::uint32_t number, std::size_t size = 1) {
  while (size < 4 && number >> 8 * size != 0) ++size;
  Bytes bytes{low_byte(tag | size)};
  while (size-- > 0) bytes.push_back(low_byte(number >> 8 * size));
  return bytes;
}

constexpr std::uint8_t context_tag(int number) { return low_byte(number << 4 | 0x08); }

inline Bytes unsigned_value(std::uint32_t number) { return tagged(0x20, number); }
inline Bytes enumerated(std::uint32_t number) { return tagged(0x90, number); }
inline Bytes object_identifier(std::uint32_t object) { return tagged(0xC0, object, 4); }

// Of 4 to 252 characters, in UTF-8.
inline Bytes character_string(std::string_view text) {
  return joined({{0x75, low_byte(text.size() + 1), 0x00}, to_bytes(text)});
}

// Reading past the end gives zeros and is remembered, so that a parser can check once.
class Reader {
 public:
  explicit Reader(ByteView bytes) : rest_(bytes) {}

  bool overran() const { return overran_; }
  bool at_end() const { return rest_.empty(); }

  Bytes bytes(std::size_t size) {
    if (size > rest_.size()) {
      overran_ = true;
      rest_ = {};
      return Bytes(size);
    }
    Bytes taken = to_bytes(rest_.first(size));
    rest_ = rest_.subspan(size);
    return taken;
  }

  std::uint32_t number(std::size_t size = 1) {
    std::uint32_t value = 0;
    for (const std::uint8_t byte : bytes(size)) value = value << 8 | byte;
    return value;
  }

  // The number under this context tag, if that is what comes next.
  std::optional<std::uint32_t> context_number(int tag) {
    const std::size_t size = at_end() ? 0 : rest_[0] ^ context_tag(tag);
    if (size < 1 || size > 4 || size >= rest_.size()) return std::nullopt;
    rest_ = rest_.subspan(1);
    return number(size);
  }

 private:
  ByteView rest_;
  bool overran_ = false;
};

}  // namespace wirefarm::arcnet::bacnet
