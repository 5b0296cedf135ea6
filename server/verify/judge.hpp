// Compares what a device said with what the recording has.
#pragma once

#include "server/verify/masks.hpp"
#include "server/verify/play.hpp"
#include "wirefarm/v1/verification.pb.h"

namespace wirefarm::verify {

struct Criteria {
  std::vector<Mask> masks;
  std::optional<Duration> tolerance;  // Of a reply's time. Without it, that is not checked.
};

// Adds the checks and the verdict to a report that says whether the device was live.
void judge(const Script& script, const Played& played, const Line& line, Criteria criteria,
           v1::Verification& report);

}  // namespace wirefarm::verify
