// The SR8500's level for each speaker. The status tells of one: the last that was addressed.
#pragma once

#include "devices/sr/control.hpp"

namespace wirefarm::sr {

Control channel_levels();

// Turns the status to a level that was set from outside.
void settle_channel_levels(Draft& draft);

}  // namespace wirefarm::sr
