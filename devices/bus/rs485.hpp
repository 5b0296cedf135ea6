// A two-wire RS-485 line. One sender at a time gets through, and senders that overlap garble each
// other. It knows its members only as serial ports.
#pragma once

#include "devices/core/model.hpp"

namespace wirefarm::rs485 {

Model model();

}  // namespace wirefarm::rs485
