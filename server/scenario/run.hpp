#pragma once

#include "server/control/control.hpp"

namespace wirefarm {

namespace v1 {
class Scenario;
}

// Checks a scenario and starts it. Each step's outcome is sent to `call`. Throws Error.
std::unique_ptr<Job> start_scenario(Farm& farm, const v1::Scenario& scenario, bool strict,
                                    Call& call);

}  // namespace wirefarm
