// Turns the messages for faults and frame matches into what runs. Both throw Error.
#pragma once

#include "server/faults/fault.hpp"

namespace wirefarm {

namespace v1 {
class FrameMatch;
}

FrameMatch read_match(const v1::FrameMatch& match);

// Checks what can be checked without knowing the fleet.
FaultPlan read_fault(const v1::Fault& fault, const std::string& field);

}  // namespace wirefarm
