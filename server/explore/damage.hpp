#pragma once

#include "server/explore/bench.hpp"

namespace wirefarm::explore {

// Whether a fault of the last run left something that the protocol cannot tell from sound traffic,
// such as a flipped digit where there is no checksum. Throws Error.
bool has_undetectable_damage(Bench& bench, const Faults& faults, const Observation& seen);

}  // namespace wirefarm::explore
