// The MCUap frame: ESC SOH ESC SOH, the packet with each ESC doubled, ESC ETB, and a CRC that is
// not stuffed (Table 20).
#pragma once

#include "devices/core/protocol.hpp"
#include "devices/webchip/packet.hpp"

namespace wirefarm::webchip {

// Of the whole frame, before stuffing.
inline constexpr std::size_t max_frame_size = 99;

std::optional<Cut> cut(ByteView pending, bool discarding);

Bytes enframe(const Packet& packet);

enum class Flaw { none, no_header, oversized, unfinished, missing_stuffing, bad_crc, too_short };

struct Unframed {
  Flaw flaw = Flaw::none;
  std::optional<Packet> packet;  // Whatever could be read, even from a flawed frame.
  std::uint16_t due_crc = 0;
};

// Takes any bytes.
Unframed unframe(ByteView wire);

// Whether the last thing like a frame in some noise is a good one, but for a single ESC SOH.
bool holds_frame_with_half_header(ByteView noise);

}  // namespace wirefarm::webchip
