#pragma once

#include <optional>
#include <string>
#include <vector>

namespace wirefarm::bridge {

// A seccomp filter takes no_new_privs, under which sudo and setuid programs gain nothing. Returns
// the name of such a program, if the command is one, or names one in its words or its scripts.
std::optional<std::string> privileged_program_in(const std::vector<std::string>& command);

}  // namespace wirefarm::bridge
