// What a modem remembers between commands: its switches, S registers and extended parameters.
#pragma once

#include <map>

#include "devices/bus/at_parser.hpp"

namespace wirefarm::phone {

class Settings {
 public:
  // The factory's settings, changed by a line of commands such as "E0 S0=1". Throws Error.
  static Settings from_profile(std::string_view profile);

  // The commands that make these settings out of the factory's.
  std::string profile() const;

  // Sets, reads or tests one, and returns the text to print, which may be empty. Returns nothing
  // if the command is wrong.
  std::optional<std::string> run(const AtCommand& command);

  // Of a setting that has one number, by its command: "E", "S7".
  int number(std::string_view name) const;

 private:
  std::string_view value(std::string_view name) const;

  std::map<std::string_view, std::string> changed_;
};

// Whether a value such as "5" is in a range such as "0,3-6".
bool is_in_range(std::string_view value, std::string_view range);

// Three digits, as a read of an S register gives.
std::string register_text(int content);

}  // namespace wirefarm::phone
