// Frames, and how two of them differ, as the report has them.
#pragma once

#include "server/verify/masks.hpp"
#include "wirefarm/v1/verification.pb.h"

namespace wirefarm::verify {

using Readings = std::vector<Reading>;

// Either may be null: then the other is missing or extra.
struct Pair {
  const Reading* recorded;
  const Reading* actual;

  bool matches() const {
    return recorded != nullptr && actual != nullptr && recorded->matches(*actual);
  }
};

// In order, so that one frame too many or too few does not make all the rest differ.
std::vector<Pair> align(const Readings& recorded, const Readings& actual);

v1::DecodedFrame describe(const Reading& reading);
v1::Difference describe(const Pair& pair);

}  // namespace wirefarm::verify
