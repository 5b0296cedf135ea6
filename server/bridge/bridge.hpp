// A PTY does not cross into another container, so the bridge makes one beside the gateway.
#pragma once

#include <filesystem>

#include "server/bridge/dialer.hpp"
#include "server/transport/terminal.hpp"

namespace wirefarm::bridge {

struct Options {
  Destination destination;
  std::filesystem::path symlink;
  PtyAccess access;
  Duration timeout{};  // For the first connection. Later ones are tried for ever.
  std::vector<std::string> command;
};

// Runs until a signal, or until the command ends. Returns the exit code. Throws Error.
int run(const Options& options);

}  // namespace wirefarm::bridge
