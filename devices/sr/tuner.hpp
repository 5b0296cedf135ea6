// The one tuner that all zones share, and its presets.
#pragma once

#include "devices/core/model.hpp"
#include "devices/sr/control.hpp"

namespace wirefarm::sr {

MemorySpec preset_memory();

Control tuner_frequency();
Control tuner_preset();
Control tuner_mode();
Control store_preset();
Control clear_preset();

// Moves a scan on to the next stored preset, or ends it after the last.
void continue_scan(Draft& draft);

// Starts a scan, recalls a chosen preset, and follows a new frequency to its band.
void settle_tuner(Draft& draft);

// Ends a scan that something else has tuned away from.
void settle_scan(Draft& draft);

}  // namespace wirefarm::sr
