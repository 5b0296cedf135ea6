// The long lists of modes. The incoming signal decides some, which only their property leads to.
#pragma once

#include "devices/sr/control.hpp"

namespace wirefarm::sr {

Control surround_mode();
Control thx_mode();
Control headphone_mode();

}  // namespace wirefarm::sr
