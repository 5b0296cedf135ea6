#include "devices/sr/zone_commands.hpp"

#include "devices/sr/levels.hpp"
#include "devices/sr/presets.hpp"
#include "devices/sr/selectors.hpp"
#include "devices/sr/sources.hpp"
#include "devices/sr/special_controls.hpp"
#include "devices/sr/tuner.hpp"

namespace wirefarm::sr {
namespace {

// Of what differs between zones A and B, the one that applies.
Profiles by_zone(const Zone& zone, Profiles in_a, Profiles in_b) {
  return &zone == &zone_a ? in_a : in_b;
}

Table in_zone(const Zone& zone, char separator, Table table) {
  for (Command& command : table) {
    command.zone = &zone;
    command.separator = separator;
    command.control = only_on(zone.on, std::move(command.control));
  }
  return table;
}

}  // namespace

Table zone_commands(const Zone& zone) {
  const auto zone_switch = [&zone](std::string_view stem, std::string_view summary) {
    return toggle(zone.property(stem), zone.summary(summary));
  };
  const auto level_mode = [&zone](std::string_view stem, std::string_view summary) {
    return selector(zone.property(stem), zone.summary(summary),
                    {{"variable", "1"}, {"fixed", "2"}});
  };
  // The SR5004's zone B takes only digital sources, and has no level or speakers.
  const Profiles analogue = by_zone(zone, all_profiles, sr8002 | sr9600);
  const Profiles speaker_level = by_zone(zone, all_but(sr9600), sr8002);
  Table table{
      {"MPW", 1, zone_switch("power", "whether it is on")},
      {"MAM", 1, zone_switch("mute", "whether the line output is muted")},
      {"MSM", 1,
       known_on(by_zone(zone, all_profiles, sr8002),
                zone_switch("speaker_mute", "whether the speakers are muted"))},
      {"MVL", 1, known_on(analogue, volume(zone, "volume", "the volume of the line output"))},
      {"MSV", 1,
       known_on(speaker_level, volume(zone, "speaker_volume", "the volume of the speakers"))},
      {"MSC", 1, source_selector(zone)},
      {"MSP", 2, known_on(analogue, zone_switch("speaker_power", "whether the speakers are on"))},
      {"MOS", 2,
       known_on(analogue, set_on(by_zone(zone, all_but(sr5004), sr9600),
                                 zone_switch("osd", "whether the on-screen display is on")))},
      {"MVS", 2,
       known_on(analogue, level_mode("level_mode", "whether the line output's level can vary"))},
      {"MSS", 2,
       known_on(speaker_level,
                level_mode("speaker_level_mode", "whether the speakers' level can vary"))},
      {"MST", 2,
       known_on(by_zone(zone, newer, sr8002),
                selector(zone.property("channel_mode"), zone.summary("stereo or mono sound"),
                         {{"stereo", "1"}, {"mono", "2"}, reported(not_applicable, "0")},
                         {{"0", Move::toggle}}))},
      {"MSL", 2, sleep_timer(zone)},
      {"MCI", 2, cursor_text(zone)},
  };
  if (&zone == &zone_a) {
    table.push_back({"SSC", no_layer, only_on(sr5004, speaker_source_selector())});
  }
  return in_zone(zone, zone.separator, table);
}

Table zone_tuner_commands(const Zone& zone, const Tuner& tuner) {
  const Profiles with_fm = by_zone(zone, all_profiles, all_but(sr5004));
  Table table{
      {"MTF", 3, keys_on(with_fm, "34", tuner_frequency(tuner, zone))},
      {"MTP", 2, tuner_preset(tuner)},
      {"MTM", 2, known_on(with_fm, tuner_mode(tuner, zone))},
  };
  if (tuner.is_first()) {
    table.push_back({"MMC", 2, known_on(by_zone(zone, sr8002 | sr5004, sr8002), multicast())});
  }
  for (Command& command : table) {
    command.shares_tuner = true;
    command.control.properties.clear();
    command.control = known_on(tuner.on, std::move(command.control));
  }
  return in_zone(zone, tuner.is_first() ? zone.separator : zone.second_tuner_separator, table);
}

}  // namespace wirefarm::sr
