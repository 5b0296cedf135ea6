// Frames in words, for the journal. Each decoder takes any bytes.
#pragma once

#include "devices/core/protocol.hpp"

namespace wirefarm::ip71x {

Decoded decode_lan(Direction direction, ByteView frame);
Decoded decode_uart(Direction direction, ByteView frame);
Decoded decode_transparent(Direction direction, ByteView frame);
Decoded decode_spi(Direction direction, ByteView frame);
Decoded decode_i2c(Direction direction, ByteView frame);

// Every name that they give to a frame, and to a field.
std::vector<std::string> frame_names();
std::vector<std::string> field_names();

}  // namespace wirefarm::ip71x
