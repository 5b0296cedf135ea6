// Each tuner's presets: storing, recalling and scanning them.
#pragma once

#include "devices/core/model.hpp"
#include "devices/sr/bands.hpp"
#include "devices/sr/control.hpp"

namespace wirefarm::sr {

MemorySpec preset_memory();

Control tuner_preset(const Tuner& tuner);
Control store_preset(const Tuner& tuner);
Control clear_preset(const Tuner& tuner);

// Moves a scan on to the next stored preset, or ends it after the last.
void continue_scan(Draft& draft, const Tuner& tuner);

// Starts a scan, recalls a chosen preset, and follows a new frequency to its band.
void settle_tuners(Draft& draft);

// Ends a scan that something else has tuned away from.
void settle_scans(Draft& draft);

}  // namespace wirefarm::sr
