// The chip puts the high byte first everywhere (datasheet 11.1.1).
#pragma once

#include "devices/core/bytes.hpp"

namespace wirefarm::webchip {

// Appends the low `size` bytes of the number.
inline void append_number(Bytes& to, std::uint64_t number, std::size_t size) {
  while (size-- > 0) to.push_back(static_cast<std::uint8_t>(number >> (8 * size)));
}

inline void append_word(Bytes& to, std::size_t word) { append_number(to, word, 2); }

// Of up to four bytes.
inline std::uint32_t number_in(ByteView bytes) {
  std::uint32_t number = 0;
  for (const std::uint8_t byte : bytes) number = number << 8 | byte;
  return number;
}

inline std::uint16_t word_at(ByteView bytes, std::size_t offset) {
  return static_cast<std::uint16_t>(number_in(bytes.subspan(offset, 2)));
}

inline std::uint8_t bit_if(bool set, std::uint8_t bit) { return set ? bit : 0; }

}  // namespace wirefarm::webchip
