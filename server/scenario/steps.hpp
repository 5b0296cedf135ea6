// What can be known of a scenario's steps without running them.
#pragma once

#include "server/control/operations.hpp"
#include "server/control/spelling.hpp"
#include "wirefarm/v1/scenario.pb.h"

namespace wirefarm {

using Steps = google::protobuf::RepeatedPtrField<v1::Step>;

// Refuses a scenario whole, for whatever does not depend on the devices' state. Throws Error.
Warnings check_scenario(Farm& farm, const v1::Scenario& scenario, bool strict = false);

// The step, aimed at `device` if it has no target of its own.
v1::Step aim(v1::Step step, const std::string& device);

// The key that the step's operation has in a file, such as "set".
const std::string& operation_name(const v1::Step& step);
std::string title(const v1::Step& step);

// For the steps that are one of the API's operations.
std::optional<Operation> prepare(Farm& farm, const v1::Step& step);

// The set for one of a ramp's values, from 0 to ramp_steps(). The value is rounded to one that the
// property takes.
v1::SetPropertiesRequest ramp_point(Farm& farm, const v1::Ramp& ramp, std::uint32_t index);
std::uint32_t ramp_steps(const v1::Ramp& ramp);

JournalFilter filter_for(Farm& farm, const v1::FrameExpectation& expectation);

// How the devices differ from what is expected. Empty if they do not.
std::string find_difference(Farm& farm, const v1::PropertyExpectation& expectation);

}  // namespace wirefarm
