// A control is what stands behind a command: its properties, the values it takes and its status.
// Controls are built once and shared by all devices, whose state is in their properties.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "devices/sr/draft.hpp"
#include "devices/sr/profile.hpp"

namespace wirefarm::sr {

using Field = std::pair<std::string, std::string>;
using Fields = std::vector<Field>;

// What a command's value asks for.
struct Effect {
  Field meaning;
  std::function<void(Draft&)> apply;
};

// A command value that is always spelt the same.
struct Key {
  std::string code;
  Effect effect;
  Profiles on = all_profiles;
};

struct Control {
  std::vector<ValueSpec> properties;
  std::vector<Key> keys;

  // Optional. Reads the command values that are not keys, such as a level to go to.
  std::function<std::optional<Effect>(std::string_view value, const Profile&)> entry;

  // The status as it goes on the wire, and that in words. Without them, the answer is ACK.
  std::function<std::string(const Values&)> status;
  std::function<Fields(std::string_view status)> explain;

  // Optional. Throws Error if a property is beyond the profile.
  std::function<void(const Values&)> validate;

  Profiles on = all_profiles;      // Those that know it.
  Profiles set_on = all_profiles;  // Those that take its commands, and not only its request.

  // Nothing if this profile does not take the value.
  std::optional<Effect> interpret(std::string_view value, const Profile& profile) const;

  // The same for the profile that makes the most of the value.
  std::optional<Effect> interpret(std::string_view value) const;
};

Effect assignment(const std::string& property, const Value& value);

Control with_keys(Control control, const std::vector<Key>& keys);

// Other profiles do not know the command, and its properties have to keep their defaults there.
Control only_on(Profiles some, Control control);

// Other profiles do not know the command, but fleet files and stored state may set its properties.
Control known_on(Profiles some, Control control);

// Other profiles only report the status.
Control set_on(Profiles some, Control control);

// Other profiles refuse the keys with these one-character codes.
Control keys_on(Profiles some, std::string_view codes, Control control);

// Joins controls whose status is one character each, except that the last may be any level. Parts
// that the profile lacks are left out.
Control combined(const std::vector<Control>& parts);

// A status that only the outside world changes.
Control request_only(Control control);

// A request-only text, padded with spaces to its width.
Control label(const std::string& property, std::string summary, std::size_t width,
              std::string initial = {});

}  // namespace wirefarm::sr
