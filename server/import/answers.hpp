// What a device did each time that one thing happened, as rules that do the same in turn.
#pragma once

#include <span>

#include "devices/core/time.hpp"
#include "wirefarm/v1/fleet.pb.h"

namespace wirefarm::replay {

inline constexpr std::size_t max_steps = 256;

struct Step {
  Duration delay;    // Since the step before.
  std::string text;  // A template.
};
using Answer = std::vector<Step>;  // Empty for silence.

struct Script {
  v1::Rule cause;
  std::vector<Answer> answers;
};

// The last of the answers repeats.
std::vector<v1::Rule> rules_for(const v1::Rule& cause, std::span<const Answer> answers);

}  // namespace wirefarm::replay
