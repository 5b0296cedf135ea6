// Properties: those that set the built-in driver's rate and time-outs, and the read-only kind.
#pragma once

#include <vector>

#include "devices/arcnet/timing.hpp"
#include "devices/core/values.hpp"

namespace wirefarm::arcnet {

std::vector<ValueSpec> timing_properties();
Timing timing_in(const Values& properties);

ValueSpec counter(std::string name, std::string summary);

}  // namespace wirefarm::arcnet
