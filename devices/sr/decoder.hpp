#pragma once

#include "devices/core/protocol.hpp"

namespace wirefarm::sr {

// Names a frame after its command, or ACK, NAK or "malformed". The fields are the zone, the raw
// value, and what that means in the words of the properties.
Decoded decode(Direction direction, ByteView frame);

}  // namespace wirefarm::sr
