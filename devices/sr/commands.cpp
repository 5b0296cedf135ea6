#include "devices/sr/commands.hpp"

#include "devices/core/text.hpp"
#include "devices/sr/levels.hpp"
#include "devices/sr/selectors.hpp"
#include "devices/sr/sources.hpp"
#include "devices/sr/special_controls.hpp"
#include "devices/sr/tuner.hpp"

namespace wirefarm::sr {
namespace {

using Table = std::vector<Command>;

// A switch that the receiver may also report as not applicable.
Control conditional_switch(const std::string& property, const std::string& summary,
                           const std::vector<Option>& more = {}) {
  std::vector<Option> options{{"off", "1"}, {"on", "2"}};
  options.insert(options.end(), more.begin(), more.end());
  options.push_back({not_applicable, "0"});
  return selector(property, concat(summary, "; no command leaves not_applicable"), options,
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

Control reading(const std::string& property, const std::string& summary,
                const std::vector<Option>& options) {
  return request_only(selector(property, summary, options));
}

Table basic_commands() {
  return {
      {"PWR", 1, power()},
      {"AST", no_layer, feedback_mask()},
      {"VOL", 1, volume(main_zone, "volume", "the volume; only the sr9600 has half steps")},
      {"AMT", 1, toggle("mute", "Main zone: whether the sound is muted")},
      {"SRC", 1, source_selector(main_zone)},
      {"SLP", 2, sleep_timer(main_zone)},
      {"INP", 3, input_mode()},
      {"71C", 1, toggle("multichannel_input", "Whether the 7.1 channel input is in use")},
      {"SPK", 1, speakers()},
      {"DCT", 1, triggers()},
      {"FKL", 1, toggle("key_lock", "Whether the front keys are locked; properties still work")},
  };
}

Table picture_commands() {
  return {
      {"VMT", 1, toggle("video_mute", "Whether the picture is muted")},
      {"OSD", 1, toggle("osd", "Main zone: whether the on-screen display is on", true)},
      {"HDM", 1,
       selector("hdmi_output", "The HDMI output in use", {{"1", "1"}, {"2", "2"}},
                {{"0", Move::toggle}})},
      {"HAM", 1, selector("hdmi_audio", "The HDMI audio setting", {{"1", "1"}, {"2", "2"}})},
      {"IPC", 1, flag("deinterlacer", "Whether interlaced video is made progressive")},
      {"ALS", 1, flag("auto_lip_sync", "Whether HDMI sets the lip sync delay")},
      {"CM2", 1,
       only_with(second_component,
                 selector("component_2", "The setting of the sr8002's second component output",
                          {{"1", "1"}, {"2", "2"}}))},
      {"DIP", 1,
       selector("display", "The mode of the front display",
                {{"1", "1"}, {"2", "2"}, {"3", "3"}, {"4", "4"}, {"5", "5"}}, {{"0", Move::next}})},
      {"MNU", 4,
       with_keys(toggle("menu", "Whether the set-up menu is open"), {idle_key("3", "enter")})},
      {"CUR",
       no_layer,
       {.keys = {idle_key("1", "up"), idle_key("2", "down"), idle_key("3", "left"),
                 idle_key("4", "right")}}},
  };
}

Table sound_commands() {
  return {
      {"TOB", 1, tone("bass", "The bass tone control")},
      {"TOT", 1, tone("treble", "The treble tone control")},
      {"ATT", 3, conditional_switch("attenuator", "The analogue input attenuator")},
      {"REQ", 3, conditional_switch("re_eq", "Cinema Re-EQ")},
      {"NGT", 3, conditional_switch("night_mode", "Night mode", {{"auto", "3"}})},
      {"SUR", 2, surround_mode()},
      {"THX", 2,
       selector("thx", "The THX mode; off has the status 0, which the receiver calls auto",
                {{"off", "0", "1"},
                 {"cinema", "e", "5"},
                 {"surround_ex", "C", "3"},
                 {"games", "c", "6"},
                 {"music", "b", "7"},
                 {"select2", "f", "8"},
                 {"neo6", "g", "9"}},
                {{"0", Move::toggle}, {"2", Move::on}})},
      {"EQM", 3,
       selector("equalizer", "The room equalizer's curve",
                {{"off", "0"}, {"preset", "1"}, {"front", "3"}, {"flat", "4"}, {"audyssey", "5"}})},
      {"DHM", 2,
       selector("dolby_headphone", "The Dolby Headphone mode",
                {{"bypass", "0"}, {"dh1", "1"}, {"dh2", "2"}, {"dh3", "3"}})},
      {"MDA", 3,
       selector("m_dax", "The expander for compressed audio",
                {{"off", "1"}, {"low", "2"}, {"high", "3"}})},
      {"BIL", 4,
       selector("bilingual", "The channel heard from a bilingual source",
                {{"main", "1"}, {"sub", "2"}, {"both", "3"}}, {{"0", Move::next}})},
      {"LIP", 4, lip_sync()},
      {"TTO", 1, test_tone()},
  };
}

Table signal_requests() {
  return {
      {"IST", 1,
       reading("input_state", "Whether a signal is coming in",
               {{"on", "2"}, {"off", "1"}, {"unknown", "0"}})},
      {"ISG", 3,
       reading("signal_path", "How the signal comes in",
               {{"digital", "2"}, {"analogue", "1"}, {"hdmi", "4"}})},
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

Table tuner_commands() {
  return {
      {"TFQ", 3, tuner_frequency()},
      {"TPR", 2, tuner_preset()},
      {"TMD", 2, tuner_mode()},
      {"TPI", 2, toggle("preset_info", "Whether preset information is shown")},
      {"MEM", no_layer, store_preset()},
      {"CLR", no_layer, clear_preset()},
      {"CHN", 4, label("station_name", "The name of the station playing", 10)},
      {"ARN", 4, label("artist", "The artist playing", 16)},
      {"SON", 4, label("title", "The title playing", 16)},
      {"CTN", 4, label("category", "The category of the station playing", 8)},
  };
}

Table zone_commands(const Zone& zone) {
  const auto zone_switch = [&zone](std::string_view stem, std::string_view summary) {
    return toggle(zone.property(stem), zone.summary(summary));
  };
  const auto level_mode = [&zone](std::string_view stem, std::string_view summary) {
    return selector(zone.property(stem), zone.summary(summary),
                    {{"variable", "1"}, {"fixed", "2"}});
  };
  Table table{
      {"MPW", 1, zone_switch("power", "whether it is on")},
      {"MAM", 1, zone_switch("mute", "whether the line output is muted")},
      {"MSM", 1, zone_switch("speaker_mute", "whether the speakers are muted")},
      {"MVL", 1, volume(zone, "volume", "the volume of the line output")},
      {"MSV", 1, volume(zone, "speaker_volume", "the volume of the speakers")},
      {"MSC", 1, source_selector(zone)},
      {"MSP", 2, zone_switch("speaker_power", "whether the speakers are on")},
      {"MOS", 2, zone_switch("osd", "whether the on-screen display is on")},
      {"MVS", 2, level_mode("level_mode", "whether the line output's level can vary")},
      {"MSS", 2, level_mode("speaker_level_mode", "whether the speakers' level can vary")},
      {"MST", 2,
       selector(zone.property("channel_mode"), zone.summary("stereo or mono sound"),
                {{"stereo", "1"}, {"mono", "2"}}, {{"0", Move::toggle}})},
      {"MSL", 2, sleep_timer(zone)},
      {.name = "MTF", .layer = 3, .control = tuner_frequency(), .shares_tuner = true},
      {.name = "MTP", .layer = 2, .control = tuner_preset(), .shares_tuner = true},
      {.name = "MTM", .layer = 2, .control = tuner_mode(), .shares_tuner = true},
  };
  for (Command& command : table) {
    command.zone = &zone;
    if (command.shares_tuner) command.control.properties.clear();
    command.control = only_with(zone.needs, std::move(command.control));
  }
  return table;
}

Table all_commands() {
  Table table;
  for (const Table& part :
       {basic_commands(), picture_commands(), sound_commands(), signal_requests(), tuner_commands(),
        zone_commands(zones[1]), zone_commands(zones[2])}) {
    table.insert(table.end(), part.begin(), part.end());
  }
  return table;
}

}  // namespace

std::string Command::report(const Values& properties) const {
  return concat(name, zone->separator, control.status(properties));
}

const std::vector<Command>& commands() {
  static const Table table = all_commands();
  return table;
}

const Command* find_command(const Message& message) {
  const std::string_view name =
      message.name == "HAL" && message.is_request() ? "ALS" : message.name;
  for (const Command& command : commands()) {
    if (command.name == name && command.zone->separator == message.separator) return &command;
  }
  return nullptr;
}

}  // namespace wirefarm::sr
