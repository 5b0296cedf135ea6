// The command set. It is not in the datasheet: it follows Marantz's control specifications.
#pragma once

#include <string>
#include <vector>

#include "devices/sr/control.hpp"
#include "devices/sr/framing.hpp"

namespace wirefarm::sr {

// The layer of a command whose status is never pushed.
inline constexpr int no_layer = 0;

struct Command {
  std::string_view name;
  int layer;  // Of auto status feedback, 1 to 4 (datasheet 3-3-3).
  Control control;
  const Zone* zone = &main_zone;
  bool shares_tuner = false;  // A zone's name for one of the main zone's tuner commands.

  bool works_in_standby() const { return zone != &main_zone || name == "PWR" || name == "AST"; }

  // The body of the frame that reports its status.
  std::string report(const Values& properties) const;
};

const std::vector<Command>& commands();

// Whatever the profile. Null if no receiver knows it.
const Command* find_command(const Message& message);

}  // namespace wirefarm::sr
