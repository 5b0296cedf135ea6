#include "devices/core/slip.hpp"

#include <algorithm>

namespace wirefarm::slip {
namespace {

constexpr std::uint8_t end = 0xC0;
constexpr std::uint8_t escape = 0xDB;
constexpr std::uint8_t escaped_end = 0xDC;
constexpr std::uint8_t escaped_escape = 0xDD;

bool has_illegal_escape(ByteView wire) {
  return std::ranges::adjacent_find(wire, [](std::uint8_t first, std::uint8_t second) {
           return first == escape && second != escaped_end && second != escaped_escape;
         }) != wire.end();
}

}  // namespace

Bytes encode(ByteView message) {
  Bytes wire{end};
  for (const std::uint8_t byte : message) {
    if (byte == end || byte == escape) wire.push_back(escape);
    wire.push_back(byte == end ? escaped_end : byte == escape ? escaped_escape : byte);
  }
  wire.push_back(end);
  return wire;
}

Bytes decode(ByteView wire) {
  Bytes message;
  bool escaped = false;
  for (const std::uint8_t byte : wire) {
    if (escaped) {
      message.push_back(byte == escaped_end ? end : escape);
    } else if (byte != end && byte != escape) {
      message.push_back(byte);
    }
    escaped = byte == escape;
  }
  return message;
}

std::optional<Cut> cut(ByteView pending, bool discarding) {
  const ByteView window = pending.first(std::min(pending.size(), max_wire_size));
  const bool opened = !discarding && window[0] == end;
  const auto close = std::find(window.begin() + (opened ? 1 : 0), window.end(), end);
  if (close == window.end()) {
    if (discarding) return Cut{FrameKind::noise, window.size(), true};
    if (window.size() == max_wire_size) return Cut{FrameKind::oversized, window.size(), true};
    return std::nullopt;
  }
  const std::size_t size = close - window.begin() + 1;
  if (discarding) return Cut{FrameKind::noise, size};
  if (opened && size == 2) return Cut{FrameKind::noise, 1};
  return Cut{has_illegal_escape(window.first(size)) ? FrameKind::corrupt : FrameKind::whole, size};
}

}  // namespace wirefarm::slip
