#include "devices/sr/channel_levels.hpp"

#include <algorithm>
#include <array>

#include "devices/core/named.hpp"
#include "devices/sr/levels.hpp"

namespace wirefarm::sr {
namespace {

constexpr Profiles with_channel_levels = sr8500;
constexpr const char* shown = "level_channel";

struct Channel {
  char code;
  std::string name;
  Control trim;

  Channel(char its_code, const std::string& its_name)
      : code(its_code),
        name(its_name),
        trim(level(integer_value(fmt::format("level_{}", name), "The level of one speaker", 0, -10,
                                 10, "dB"),
                   2)) {}

  const ValueSpec& spec() const { return trim.properties.front(); }

  Effect showing(const Effect& effect) const {
    return {effect.meaning, [this, apply = effect.apply](Draft& draft) {
              apply(draft);
              draft.set(shown, name);
            }};
  }
};

const std::array<Channel, 8>& channels() {
  static const std::array<Channel, 8> table{{
      {'2', "left"},
      {'3', "right"},
      {'4', "centre"},
      {'6', "surround_left"},
      {'7', "surround_right"},
      {'9', "back_left"},
      {'A', "back_right"},
      {'B', "subwoofer"},
  }};
  return table;
}

// Reads a channel's code and its level.
std::optional<Effect> read_level(std::string_view text, const Profile& profile) {
  for (const Channel& channel : channels()) {
    if (!text.starts_with(channel.code)) continue;
    const auto effect = channel.trim.entry(fmt::format("0{}", text.substr(1)), profile);
    if (effect) return channel.showing(*effect);
  }
  return std::nullopt;
}

}  // namespace

Control channel_levels() {
  Control control{
      {choice_value(shown, "The speaker whose level is reported", "left", names_in(channels()))}};
  for (const Channel& channel : channels()) {
    control.properties.push_back(channel.spec());
    for (const Key& key : channel.trim.keys) {
      control.keys.push_back({key.code + channel.code, channel.showing(key.effect)});
    }
  }
  control.status = [](const Values& values) {
    const Channel& channel = *std::ranges::find(channels(), values.text(shown), &Channel::name);
    return channel.code + channel.trim.status(values);
  };
  return only_on(with_channel_levels, with_entry(control, read_level));
}

void settle_channel_levels(Draft& draft) {
  if (!profile_of(draft.values()).in(with_channel_levels) || draft.touched(shown)) return;
  for (const Channel& channel : channels()) {
    if (draft.touched(channel.spec().name)) draft.set(shown, channel.name);
  }
}

}  // namespace wirefarm::sr
