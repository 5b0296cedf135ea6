// The properties that set the built-in driver's rate and time-outs.
#pragma once

#include <vector>

#include "devices/arcnet/timing.hpp"
#include "devices/core/values.hpp"

namespace wirefarm::arcnet {

std::vector<ValueSpec> timing_properties();
Timing timing_in(const Values& properties);

}  // namespace wirefarm::arcnet
