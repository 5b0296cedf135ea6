#include "devices/sr/commands.hpp"

#include <unordered_map>

#include "devices/core/text.hpp"
#include "devices/sr/channel_levels.hpp"
#include "devices/sr/levels.hpp"
#include "devices/sr/radio_commands.hpp"
#include "devices/sr/selectors.hpp"
#include "devices/sr/sound_modes.hpp"
#include "devices/sr/sources.hpp"
#include "devices/sr/special_controls.hpp"
#include "devices/sr/zone_commands.hpp"

namespace wirefarm::sr {
namespace {

// A switch that the receiver may also report as not applicable.
Control conditional_switch(const std::string& property, const std::string& summary,
                           const std::vector<Option>& more = {}) {
  std::vector<Option> options{{"off", "1"}, {"on", "2"}};
  options.insert(options.end(), more.begin(), more.end());
  options.push_back(reported(not_applicable, "0"));
  return selector(property, fmt::format("{}; no command leaves not_applicable", summary), options,
                  {{"0", Move::toggle}});
}

Control tone(const std::string& property, const std::string& summary) {
  return level(integer_value(property, summary, 0, -6, 6, "dB"), 2);
}

Control lip_sync() {
  ValueSpec spec = integer_value("lip_sync", "How long the sound is held back", 0, 0, 200, "ms");
  spec.step = 10;
  return level(spec, 3);
}

Table basic_commands() {
  return {
      {"PWR", 1, power()},
      {"AST", no_layer, feedback_mask()},
      {"VOL", 1, volume(main_zone, "volume", "the volume; only the sr9600 has half steps")},
      {"AMT", 1, toggle("mute", "Main zone: whether the sound is muted")},
      {"SRC", 1, source_selector(main_zone)},
      {.name = "HFS",
       .layer = no_layer,
       .control = known_on(newer, hdmi_selector()),
       .answered_as = "SRC"},
      {"SLP", 2, sleep_timer(main_zone)},
      {"INP", 3, input_mode()},
      {"71C", 1, toggle("multichannel_input", "Whether the 7.1 channel input is in use")},
      {"SPK", 1, speakers()},
      {"DCT", 1, triggers()},
      {"FKL", 1,
       known_on(newer,
                toggle("key_lock", "Whether the front keys are locked; properties still work"))},
  };
}

Table picture_commands() {
  return {
      {"VMT", 1, toggle("video_mute", "Whether the picture is muted")},
      {"OSD", 1, toggle("osd", "Main zone: whether the on-screen display is on", true)},
      {"HDM", 1,
       known_on(sr_x002, selector("hdmi_output", "The HDMI output in use", {{"1", "1"}, {"2", "2"}},
                                  {{"0", Move::toggle}}))},
      {"HAM", 1,
       known_on(newer, selector("hdmi_audio", "HDMI sound: 1 is decoded here, 2 passed through",
                                {{"1", "1"}, {"2", "2"}}))},
      {"IPC", 1,
       known_on(newer, flag("deinterlacer", "Whether interlaced video is made progressive"))},
      {"ALS", 1, known_on(newer, flag("auto_lip_sync", "Whether HDMI sets the lip sync delay"))},
      {"CM2", 1,
       only_on(sr8002,
               selector("component_2", "The second component output: 1 is the main zone, 2 zone A",
                        {{"1", "1"}, {"2", "2"}}))},
      {"DIP", 1,
       selector("display", "The mode of the front display",
                {{"1", "1"}, {"2", "2"}, {"3", "3"}, {"4", "4"}, {"5", "5", "5", sr_x002}},
                {{"0", Move::next}})},
      {"MNU", 4,
       with_keys(toggle("menu", "Whether the set-up menu is open"),
                 {idle_key("3", "enter"), idle_key("4", "top", sr5004)})},
      {"CUR",
       no_layer,
       {.keys = {idle_key("1", "up"), idle_key("2", "down"), idle_key("3", "left"),
                 idle_key("4", "right")}}},
      {"DCI", 2, cursor_text(main_zone)},
  };
}

Table sound_commands() {
  return {
      {"TOB", 1, tone("bass", "The bass tone control")},
      {"TOT", 1, tone("treble", "The treble tone control")},
      {"ATT", 3, conditional_switch("attenuator", "The analogue input attenuator")},
      {"REQ", 3, conditional_switch("re_eq", "Cinema Re-EQ")},
      {"NGT", 3, conditional_switch("night_mode", "Night mode", {{"auto", "3", "3", newer}})},
      {"SUR", 2, surround_mode()},
      {"THX", 2, known_on(all_but(sr5004), thx_mode())},
      {"DHM", 2, headphone_mode()},
      {"MDA", 3,
       known_on(newer, selector("m_dax", "The expander for compressed audio",
                                {{"off", "1"}, {"low", "2"}, {"high", "3"}}, {{"0", Move::next}}))},
      {"BIL", 4,
       selector("bilingual", "The channel heard from a bilingual source",
                {{"main", "1"}, {"sub", "2"}, {"both", "3"}}, {{"0", Move::next}})},
      {"LIP", 4, lip_sync()},
      {"TTO", 1, test_tone()},
      {"CSL", 4,
       only_on(all_but(sr8500),
               keys_on(all_but(sr5004), "12",
                       toggle("channel_select", "Whether the channel level display is open")))},
      {"CHL", 4, channel_levels()},
  };
}

Table audyssey_commands() {
  return {
      {"EQM", 3,
       known_on(
           newer,
           selector(
               "equalizer", "The room equalizer's curve",
               {{"off", "0"}, {"preset", "1"}, {"front", "3"}, {"flat", "4"}, {"audyssey", "5"}},
               {{"6", Move::toggle}, {"7", Move::next}, {"8", Move::previous}}))},
      {"ADV", no_layer,
       only_on(sr5004, selector("dynamic_volume", "Audyssey Dynamic Volume",
                                {{"off", "1"}, {"light", "2"}, {"medium", "3"}, {"heavy", "4"}}))},
      {"ADE", no_layer, only_on(sr5004, flag("dynamic_eq", "Whether Audyssey Dynamic EQ is on"))},
      {"ADA", no_layer,
       only_on(sr5004, selector("dynamic_eq_offset", "The offset of Dynamic EQ in dB",
                                {{"0", "1"}, {"5", "2"}, {"10", "3"}, {"15", "4"}}))},
  };
}

Table signal_requests() {
  return {
      {"IST", 1,
       known_on(newer, reading("input_state", "Whether a signal is coming in",
                               {{"on", "2"}, {"off", "1"}, {"unknown", "0"}}))},
      {"ISG", 3,
       known_on(all_but(sr8500),
                reading("signal_path", "How the signal comes in",
                        {{"digital", "2"}, {"analogue", "1"}, {"hdmi", "4"}, {"ilink", "3"}}))},
      {"SIG", 4, signal_format()},
      {"SFQ", 4,
       reading("sample_rate", "The signal's sample rate in kHz",
               {{"48", "3"},
                {"32", "1"},
                {"44.1", "2"},
                {"88.2", "4"},
                {"96", "5"},
                {"176.4", "6"},
                {"192", "7"},
                {"other", "0"},
                {"analogue", "F"}})},
      {"CHS", 4, signal_channels()},
      {"RSV", 1, label("interface_version", "The version of the serial interface", 2, "01")},
  };
}

Table all_commands() {
  Table table;
  const auto add = [&table](Table part) { std::ranges::move(part, std::back_inserter(table)); };
  add(basic_commands());
  add(picture_commands());
  add(sound_commands());
  add(audyssey_commands());
  add(signal_requests());
  for (const Tuner& tuner : tuners) add(tuner_commands(tuner));
  add(radio_commands());
  add(station_requests());
  for (const Zone* zone : {&zone_a, &zone_b}) {
    add(zone_commands(*zone));
    for (const Tuner& tuner : tuners) add(zone_tuner_commands(*zone, tuner));
  }
  return table;
}

// A name of three characters and its separator, as one number.
constexpr std::uint32_t key_of(std::string_view name, char separator) {
  std::uint32_t key = static_cast<std::uint8_t>(separator);
  for (const char letter : name) key = key << 8 | static_cast<std::uint8_t>(letter);
  return key;
}

// The documents spell these two requests differently from their answers.
constexpr std::uint32_t key_of_request(std::uint32_t key) {
  if (key == key_of("HAL", ':')) return key_of("ALS", ':');
  return key == key_of("SS1", '*') ? key_of("SS1", '#') : key;
}

}  // namespace

std::string Command::report(const Values& properties) const {
  return std::string(name) + separator + control.status(properties);
}

const Table& commands() {
  static const Table table = all_commands();
  return table;
}

const Command* find_command(const Message& message) {
  static const auto index = [] {
    std::unordered_map<std::uint32_t, const Command*> by_key;
    for (const Command& command : commands()) {
      by_key.emplace(key_of(command.name, command.separator), &command);
    }
    return by_key;
  }();
  const std::uint32_t key = key_of(message.name, message.separator);
  const auto found = index.find(message.is_request() ? key_of_request(key) : key);
  return found == index.end() ? nullptr : found->second;
}

}  // namespace wirefarm::sr
