// Gives a gateway serial ports that lead to a farm, which may be in another container.
#pragma once

#include "server/bridge/connector.hpp"

namespace wirefarm::bridge {

struct Options {
  // `unless_privileged` leaves alone a command that the filter would change.
  enum class Ioctls { unless_privileged, always, never };

  std::vector<PortOptions> ports;
  std::vector<std::string> command;
  Ioctls ioctls = Ioctls::unless_privileged;
  std::function<void(int process)> on_started;  // Of the command.
};

// Runs until a signal, or until the command ends. Returns the exit code. Throws Error.
int run(const Options& options);

}  // namespace wirefarm::bridge
