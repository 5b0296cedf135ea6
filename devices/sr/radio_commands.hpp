// The main zone's commands for the tuners and the satellite receivers.
#pragma once

#include "devices/sr/bands.hpp"
#include "devices/sr/commands.hpp"

namespace wirefarm::sr {

Table tuner_commands(const Tuner& tuner);
Table radio_commands();
Table station_requests();

}  // namespace wirefarm::sr
