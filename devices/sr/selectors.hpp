// Controls that stand in one of a few positions.
#pragma once

#include "devices/sr/control.hpp"

namespace wirefarm::sr {

struct Option {
  std::string name;
  std::string status;
  std::string command;         // If it differs from the status.
  Profiles on = all_profiles;  // Those on which a command or a move leads to it.
};

// The command of an option that only moves lead to.
inline constexpr const char* no_command = "none";

// An option that the receiver may report, but that no command leads to.
Option reported(std::string name, std::string status);

// An option that no command selects or leaves. Its status is 0.
inline constexpr const char* not_applicable = "not_applicable";

// Each passes over the options that the profile lacks.
enum class Move {
  toggle,  // From the first option to the second, and from any other to the first.
  on,      // From the first option to the second, and from no other.
  next,
  previous,
};

struct MoveKey {
  std::string code;
  Move move;
  Profiles on = all_profiles;
};

// The first option is the factory setting.
Control selector(const std::string& property, std::string summary,
                 const std::vector<Option>& options, const std::vector<MoveKey>& moves = {});

// A selector that only the outside world moves.
Control reading(const std::string& property, const std::string& summary,
                const std::vector<Option>& options);

// A boolean whose status is 1 for off and 2 for on, with the given commands for those.
Control flag(const std::string& property, std::string summary, bool initial = false,
             std::string off = "1", std::string on = "2");

// The usual switch: a flag that 0 toggles.
Control toggle(const std::string& property, std::string summary, bool initial = false);

// A key that the receiver takes, but whose effect is not modelled.
Key idle_key(std::string code, std::string meaning, Profiles on = all_profiles);

}  // namespace wirefarm::sr
