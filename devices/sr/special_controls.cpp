#include "devices/sr/special_controls.hpp"

#include <algorithm>
#include <array>

#include "devices/core/named.hpp"
#include "devices/sr/selectors.hpp"

namespace wirefarm::sr {
namespace {

constexpr std::string_view hex_digits = "0123456789ABCDEF";

struct Layout {
  std::string_view name;
  std::string_view status;
};

constexpr std::array<Layout, 3> layouts{{{"stereo", "86"}, {"5.1", "F7"}, {"none", "00"}}};

Control trigger(int number, Profiles on) {
  return only_on(on, flag(fmt::format("trigger_{}", number),
                          fmt::format("Whether DC trigger {} is on", number), false,
                          fmt::format("{}1", number), fmt::format("{}2", number)));
}

// The status of INP in auto, which also tells where the signal was found.
const char* auto_input_status(const Values& values) {
  const std::string& path = values.text("signal_path");
  if (profile_of(values).in(sr8500)) return path == "analogue" ? "3" : "4";
  if (path == "ilink") return "7";
  return path == "hdmi" ? "8" : "6";
}

}  // namespace

Control power() {
  const auto all_off = [](Draft& draft) {
    for (const Zone& zone : zones) draft.set(zone.property("power"), false);
  };
  return with_keys(toggle("power", "Main zone: on, or in standby", true),
                   {{"3", {{"power", "all_zones_off"}, all_off}, newer}});
}

Control feedback_mask() {
  ValueSpec spec = integer_value(
      "feedback", "The AST mask: 1, 2, 4 and 8 turn on auto feedback for layers 1 to 4", 0, 0, 15);
  spec.stored = false;
  Control control{{spec}};
  for (std::int64_t mask = 0; mask < std::ssize(hex_digits); ++mask) {
    control.keys.push_back({{hex_digits[mask]}, assignment("feedback", mask)});
  }
  control.status = [](const Values& values) {
    return std::string{hex_digits[values.integer("feedback")]};
  };
  control.explain = [keys = control.keys](std::string_view status) {
    const auto key = std::ranges::find(keys, status, &Key::code);
    return key == keys.end() ? Fields{} : Fields{key->effect.meaning};
  };
  return control;
}

Control input_mode() {
  const Control plain = selector("input_mode", "Which kind of input the source is taken from",
                                 {{"auto", "6", "0"},
                                  {"analogue", "1"},
                                  {"digital", "2"},
                                  {"hdmi", "4", "4", newer},
                                  reported("ilink", "3")},
                                 {{"F", Move::next, all_but(sr8500)}});
  Control control = plain;
  control.status = [plain](const Values& values) -> std::string {
    if (values.boolean("multichannel_input") && profile_of(values).in(newer)) return "0";
    return values.text("input_mode") == "auto" ? auto_input_status(values) : plain.status(values);
  };
  control.explain = [plain](std::string_view status) {
    if (status == "0") return Fields{{"multichannel_input", "true"}};
    return plain.explain(status == "7" || status == "8" ? "6" : status);
  };
  return control;
}

Control speakers() {
  // Counts in binary: A, B, both, neither.
  const auto next = [](Draft& draft) {
    const bool carry = draft.values().boolean("speakers_a");
    draft.set("speakers_a", !carry);
    draft.set("speakers_b", draft.values().boolean("speakers_b") != carry);
  };
  return with_keys(
      combined({flag("speakers_a", "Whether front speakers A are on", true),
                flag("speakers_b", "Whether front speakers B are on", false, "3", "4")}),
      {{"0", {{"speakers", "next"}, next}}});
}

// The chart gives the SR8500 the status of four triggers, and the commands of two.
Control triggers() {
  return combined({trigger(1, all_profiles), trigger(2, all_but(sr5004)),
                   set_on(sr9600, trigger(3, older)), set_on(sr9600, trigger(4, older))});
}

Control test_tone() {
  std::vector<Option> channels;
  for (const char* name : {"left", "centre", "right", "surround_right", "back_right", "back_left",
                           "surround_left", "subwoofer"}) {
    channels.push_back({name, fmt::format("{}", channels.size() + 1), no_command});
  }
  return combined({toggle("test_tone", "Whether the test tone is on"),
                   request_only(selector("test_tone_mode", "The test tone mode that TTO reports",
                                         {{"auto", "0"}, {"manual", "1"}})),
                   selector("test_tone_channel", "The channel that has the test tone", channels,
                            {{"3", Move::next}, {"4", Move::previous}})});
}

Control cursor_text(const Zone& zone) {
  return only_on(sr_x002,
                 label(zone.property("cursor_text"), zone.summary("the text at the cursor"), 16));
}

Control signal_format() {
  std::vector<Option> formats{{"pcm", "A"}, {"none", "0"}, {"dolby_digital", "1"},
                              {"dts", "4"}, {"aac", "7"},  {"truehd", "H"}};
  for (const char code : std::string_view("235689BCDEFGIJK")) {
    formats.push_back({to_lower(fmt::format("code_{}", code)), {code}});
  }
  return request_only(selector("signal_format",
                               "The signal's format; code_2 to code_k give the other codes of SIG",
                               formats));
}

Control signal_channels() {
  ValueSpec spec = integer_value(
      "channels", "The signal's channels, by name or as the byte that CHS reports", 0, 0, 255);
  spec.choices = names_in(layouts);
  spec.initial = spec.choices.front();
  Control control{{spec}};
  control.status = [](const Values& values) {
    if (const auto* name = std::get_if<std::string>(&values.get("channels"))) {
      return std::string(find_name(layouts, *name)->status);
    }
    return to_hex(Bytes{static_cast<std::uint8_t>(values.integer("channels"))});
  };
  control.explain = [](std::string_view status) {
    const auto* layout = std::ranges::find(layouts, status, &Layout::status);
    return layout == layouts.end() ? Fields{} : Fields{{"channels", std::string(layout->name)}};
  };
  return control;
}

}  // namespace wirefarm::sr
