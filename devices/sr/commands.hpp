// The command set. It follows Marantz's command chart and its SR7002 specification.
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
  char separator = ':';
  std::string_view answered_as;  // The main zone's command whose status it gets, if not its own.
  const Zone* zone = &main_zone;
  bool shares_tuner = false;  // A zone's name for one of the main zone's tuner commands.

  bool works_in_standby() const { return zone != &main_zone || name == "PWR" || name == "AST"; }

  // The body of the frame that reports its status.
  std::string report(const Values& properties) const;
};

using Table = std::vector<Command>;

const Table& commands();

// Whatever the profile. Null if no receiver knows it.
const Command* find_command(const Message& message);

}  // namespace wirefarm::sr
