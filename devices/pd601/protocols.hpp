// How each mode's bytes are cut into frames and shown in the journal.
#pragma once

#include "devices/core/protocol.hpp"

namespace wirefarm::pd601 {

// The wait for an immediate reply or an acknowledgement.
inline constexpr Duration reply_time = std::chrono::seconds(1);

extern const Protocol register_messages;

// Data comes in small pieces, so that a long burst fills InputBuffer at the line's own speed.
// With flow control it comes byte by byte, so that RTS can stop the sender at any of them.
extern const Protocol data_pieces;
extern const Protocol data_bytes;

// AT commands, and result codes by the line.
extern const Protocol modem_lines;

// Every name that their decoders give to a frame, and to a field.
std::vector<std::string> frame_names();
std::vector<std::string> field_names();

}  // namespace wirefarm::pd601
