// The options that say who may open a PTY, which `serve` and `bridge` share.
#pragma once

#include "server/cli/command.hpp"
#include "server/transport/terminal.hpp"

namespace wirefarm::cli {

inline Argument pty_mode_option() {
  return option("--pty-mode", "MODE", "The permissions of PTYs, in octal, such as 666",
                "WIREFARM_PTY_MODE");
}

inline Argument pty_group_option() {
  return option("--pty-group", "GROUP", "Let this group use PTYs; the mode then defaults to 660",
                "WIREFARM_PTY_GROUP");
}

inline PtyAccess pty_access(const Invocation& invocation) {
  return {invocation.parsed("--pty-mode", parse_mode),
          invocation.parsed("--pty-group", parse_group)};
}

}  // namespace wirefarm::cli
