// The commands of zones A and B.
#pragma once

#include "devices/sr/bands.hpp"
#include "devices/sr/commands.hpp"

namespace wirefarm::sr {

Table zone_commands(const Zone& zone);
Table zone_tuner_commands(const Zone& zone, const Tuner& tuner);

}  // namespace wirefarm::sr
