// How numbers, times and strings lie in a record.
#pragma once

#include "devices/core/bytes.hpp"

namespace wirefarm::pd601 {

inline constexpr double max_seconds = 1'000'000;

Bytes encode_integer(std::uint32_t number, std::size_t size);
std::uint32_t decode_integer(ByteView bytes);

// A 32-bit float. Decoding gives nothing for what is not from 0 to max_seconds.
Bytes encode_seconds(double seconds);
std::optional<double> decode_seconds(ByteView bytes);

// A length byte and the characters. Decoding gives nothing if fewer follow than it says.
Bytes encode_string(ByteView characters, std::size_t capacity = 0);
std::optional<ByteView> decode_string(ByteView bytes);

}  // namespace wirefarm::pd601
