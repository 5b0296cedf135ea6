// What a device keeps when its definition is read again. What it has stored wins, as on hardware,
// except where the definition has been edited.
#pragma once

#include "server/unit/blueprint.hpp"

namespace wirefarm {

struct Inheritance {
  State state;
  std::vector<std::string> notes;  // For the log.
};

Inheritance inherit(const Blueprint& next, const Blueprint& earlier, const State& state);
Inheritance inherit(const Blueprint& next, const Blueprint& earlier, const storage::Record& record);

}  // namespace wirefarm
