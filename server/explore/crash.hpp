#pragma once

#include <optional>

#include "server/explore/process.hpp"

namespace wirefarm::explore {

struct Crash {
  std::string signature;  // The same for one cause, whatever the values and line numbers.
  std::string text;
};

// A fatal signal, also as a shell or the bridge reports one; or an unhandled exception's trace.
std::optional<Crash> crash_in(const Ending& ending);

}  // namespace wirefarm::explore
