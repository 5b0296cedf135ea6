// The product name: UTF-8 as a property, UTF-16LE or GB2312 on the wire.
#pragma once

#include <array>

#include "devices/core/device.hpp"
#include "devices/ip71x/packet.hpp"

namespace wirefarm::ip71x {

// What a packet holds after the count and the encoding.
inline constexpr std::size_t max_name_bytes = max_parameters - 2;

struct Encoding {
  std::uint8_t code;
  std::string_view name;
  const char* iconv_name;
  std::size_t unit;  // Every character is a multiple of this many bytes.
};

inline constexpr std::array<Encoding, 2> encodings{{
    {0x01, "utf16le", "UTF-16LE", 2},
    {0x02, "gb2312", "GB2312", 1},
}};

const Encoding* find_encoding(std::uint8_t code);

// Gives UTF-8, with U+FFFD for whatever is no character of the encoding.
std::string decode_name(const Encoding& encoding, ByteView bytes);

// Keeps the bytes beside the text, so that even those that do not convert read back.
void store_name(Context& context, const Encoding& encoding, ByteView bytes);

// The parameters of the get_name reply.
Bytes name_parameters(const Values& properties);

// Throws Error unless the name can be sent in its encoding.
void validate_name(const Values& properties);

}  // namespace wirefarm::ip71x
