// What a serial line does when its two ends disagree.
#pragma once

#include "server/transport/transport.hpp"

namespace wirefarm {

// The client's settings, with the device's wherever it has set none, if the two would not work
// together. Extra stop bits do no harm, so they do not count.
std::optional<LineSettings> mismatch(const ClientLine& client, const LineSettings& device);

// What a UART at `receiver` makes of bytes sent back to back at `sender`. A character with a
// parity or framing error reads as 0.
Bytes misread(ByteView bytes, const LineSettings& sender, const LineSettings& receiver);

// Such as "9600 8N1".
std::string to_string(const LineSettings& line);

}  // namespace wirefarm
