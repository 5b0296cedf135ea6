#pragma once

#include <string>
#include <vector>

#include <sys/types.h>

namespace wirefarm {

struct Launch {
  std::vector<std::string> command;
  std::vector<std::string> environment;
  std::vector<int> descriptors;  // For its standard input, output and error. Empty is ours.
  bool has_own_group = false;
};

// Returns an errno. The command has no signal blocked, and does not ignore SIGPIPE.
int spawn(Launch launch, pid_t& child);

std::vector<std::string> environment_now();

}  // namespace wirefarm
