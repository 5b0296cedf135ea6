#pragma once

#include "devices/core/protocol.hpp"

namespace wirefarm::sr {

// Names a frame after its command, or ACK, NAK or "malformed". The fields are the zone, the raw
// value, and what that means in the words of the properties.
Decoded decode(Direction direction, ByteView frame);

// Every name that decode() gives to a frame that has a known command or none, and to a field.
std::vector<std::string> frame_names();
std::vector<std::string> field_names();

}  // namespace wirefarm::sr
