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

Control trigger(int number, Feature needs) {
  return only_with(needs,
                   flag(concat("trigger_", number), concat("Whether DC trigger ", number, " is on"),
                        false, concat(number, '1'), concat(number, '2')));
}

}  // namespace

Control power() {
  const auto all_off = [](Draft& draft) {
    for (const Zone& zone : zones) draft.set(zone.property("power"), false);
  };
  return with_keys(toggle("power", "Main zone: on, or in standby", true),
                   {{"3", {{"power", "all_zones_off"}, all_off}, all_zones_off}});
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

// In auto, the status also tells where the signal was found: 6 is digital and 8 is HDMI.
Control input_mode() {
  const Control plain =
      selector("input_mode", "Which kind of input the source is taken from",
               {{"auto", "6", "0"}, {"analogue", "1"}, {"digital", "2"}, {"hdmi", "4"}},
               {{"F", Move::next}});
  Control control = plain;
  control.status = [plain](const Values& values) {
    const bool auto_hdmi =
        values.text("input_mode") == "auto" && values.text("signal_path") == "hdmi";
    return auto_hdmi ? "8" : plain.status(values);
  };
  control.explain = [plain](std::string_view status) {
    return plain.explain(status == "8" ? "6" : status);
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

Control triggers() {
  return combined({trigger(1, standard), trigger(2, two_triggers), trigger(3, four_triggers),
                   trigger(4, four_triggers)});
}

Control surround_mode() {
  std::vector<Option> modes{
      {"auto", "0"},           {"stereo", "1"},        {"dolby", "2"},
      {"pliix_movie", "3"},    {"pliix_music", "5"},   {"pliix_game", "7"},
      {"ex_es", "A"},          {"neural", "D"},        {"dts_es", "E"},
      {"neo6_cinema", "F"},    {"neo6_music", "G"},    {"multichannel_stereo", "H"},
      {"csii_cinema", "I"},    {"csii_music", "J"},    {"csii_mono", "K"},
      {"virtual", "L"},        {"dts", "M"},           {"dd_pliix_movie", "O"},
      {"dd_pliix_music", "P"}, {"source_direct", "T"}, {"pure_direct", "U"},
  };
  for (Option& mode : modes) mode.command = concat('0', mode.status);
  return selector("surround_mode", "The surround mode", modes,
                  {{"1", Move::next}, {"2", Move::previous}});
}

Control test_tone() {
  Control channel = selector("test_tone_channel", "The channel that has the test tone",
                             {{"left", "1"},
                              {"centre", "2"},
                              {"right", "3"},
                              {"surround_right", "4"},
                              {"back_right", "5"},
                              {"back_left", "6"},
                              {"surround_left", "7"},
                              {"subwoofer", "8"}},
                             {{"3", Move::next}, {"4", Move::previous}});
  // No command names a channel: only the two moves, which come last, are keys.
  channel.keys.erase(channel.keys.begin(), channel.keys.end() - 2);
  return combined({toggle("test_tone", "Whether the test tone is on"),
                   request_only(selector("test_tone_mode", "The test tone mode that TTO reports",
                                         {{"auto", "0"}, {"manual", "1"}})),
                   channel});
}

Control signal_format() {
  std::vector<Option> formats{{"pcm", "A"}, {"none", "0"}, {"dolby_digital", "1"},
                              {"dts", "4"}, {"aac", "7"},  {"truehd", "H"}};
  for (const char code : std::string_view("235689BCDEFGIJK")) {
    formats.push_back({to_lower(concat("code_", code)), {code}});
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
