// A packet, and how it lies in a page of RAM (datasheet 6.4.2).
#pragma once

#include "devices/arcnet/registers.hpp"

namespace wirefarm::arcnet {

using NodeId = std::uint8_t;

inline constexpr NodeId broadcast_id = 0;
inline constexpr NodeId highest_id = 255;
inline constexpr std::size_t max_short_size = 253;
inline constexpr std::size_t min_long_size = 257;
inline constexpr std::size_t max_long_size = 508;
inline constexpr char length_rule[] = "a packet holds 1 to 253 or 257 to 508 bytes";

constexpr bool is_long(std::size_t size) { return size >= min_long_size; }

constexpr bool is_legal_size(std::size_t size) {
  return is_long(size) ? size <= max_long_size : size >= 1 && size <= max_short_size;
}

// The data ends where the page does, so COUNT is also its offset.
constexpr std::size_t data_offset(std::size_t size) { return (is_long(size) ? 512 : 256) - size; }

// From the first four bytes of a page.
inline std::size_t size_in(ByteView header) {
  return header[2] != 0 ? 256 - header[2] : 512 - header[3];
}

struct Packet {
  NodeId source = 0;
  NodeId destination = 0;
  Bytes data;

  Bytes page_header() const {
    const std::uint8_t count = low_byte(data_offset(data.size()));
    return is_long(data.size()) ? Bytes{source, destination, 0, count}
                                : Bytes{source, destination, count};
  }

  // SID, DID, data: a record of pcap link type 7, and the body of a `received` message.
  Bytes addressed() const {
    Bytes bytes{source, destination};
    append(bytes, data);
    return bytes;
  }
};

}  // namespace wirefarm::arcnet
