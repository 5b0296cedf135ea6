// From runs that went wrong to causes, each with an example that is as small as can be.
#pragma once

#include "server/explore/laboratory.hpp"
#include "wirefarm/v1/exploration.pb.h"

namespace wirefarm::explore {

v1::ExploredRun describe(const Trial& trial);

// Shrinks and reruns what would be the gateway's bug, which may change `trials`. The worst come
// first. Throws Error.
std::vector<v1::Problem> find_problems(Laboratory& laboratory, std::vector<Trial>& trials);

}  // namespace wirefarm::explore
