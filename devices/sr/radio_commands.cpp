#include "devices/sr/radio_commands.hpp"

#include "devices/core/text.hpp"
#include "devices/sr/presets.hpp"
#include "devices/sr/selectors.hpp"
#include "devices/sr/tuner.hpp"

namespace wirefarm::sr {
namespace {

Control sirius_signal(const std::string& property, const std::string& summary) {
  return only_on(sr5004, reading(property, summary,
                                 {{"strong", "1"},
                                  {"marginal", "2"},
                                  {"weak", "3"},
                                  {"none", "4"},
                                  {"check_antenna", "0"}}));
}

}  // namespace

// The separator tells the tuners apart.
Table tuner_commands(const Tuner& tuner) {
  Table table{
      {"TFQ", 3, tuner_frequency(tuner, main_zone)}, {"TPR", 2, tuner_preset(tuner)},
      {"TMD", 2, tuner_mode(tuner, main_zone)},      {"MEM", no_layer, store_preset(tuner)},
      {"CLR", no_layer, clear_preset(tuner)},
  };
  for (Command& command : table) {
    command.control = only_on(tuner.on, std::move(command.control));
    if (!tuner.is_first()) command.separator = main_zone.second_tuner_separator;
  }
  return table;
}

Table radio_commands() {
  return {
      {"TPI", 2,
       known_on(all_but(sr8500), toggle("preset_info", "Whether preset information is shown"))},
      {"RDS", no_layer, {.keys = {idle_key("3", "display"), idle_key("4", "pty")}}},
      {"TDP", 3,
       only_on(newer,
               set_on(sr_x002, selector("tuner_display", "What the display shows of a station",
                                        {{"auto", "1"},
                                         {"text_1", "2"},
                                         {"text_2", "3"},
                                         {"signal", "4"},
                                         {"frequency", "5"}},
                                        {{"0", Move::next}})))},
      {"PTY", 3, only_on(newer, set_on(sr_x002, programme_search()))},
      {"TMC", 3, only_on(sr8002 | sr5004, multicast())},
      {"CAT", 1, only_on(newer, category_search())},
      {"SPM", no_layer,
       only_on(sr5004, flag("parental_lock", "Whether Sirius's parental lock is on"))},
  };
}

// The separator tells the service: ':' is XM, '*' HD Radio and '#' Sirius.
Table station_requests() {
  const auto hd = [](std::string_view stem, std::size_t width) {
    return only_on(sr8002,
                   label(fmt::format("hd_{}", stem), "Text from the HD Radio station", width));
  };
  const auto sirius = [](std::string_view stem, std::size_t width) {
    return only_on(newer,
                   label(fmt::format("sirius_{}", stem), "Text from the Sirius station", width));
  };
  const auto xm = [](const std::string& property, std::size_t width) {
    return known_on(newer, label(property, "Text from the XM station", width));
  };
  return {
      {"CHN", 4, xm("station_name", 10)},
      {"ARN", 4, xm("artist", 16)},
      {"SON", 4, xm("title", 16)},
      {"CTN", 4, xm("category", 8)},
      {"SST", 1, only_on(newer, xm_signal())},
      {"CHN", 4, hd("station_name", 10), '*'},
      {"ARN", 4, hd("artist", 16), '*'},
      {"SON", 4, hd("title", 16), '*'},
      {"CTN", 4, hd("category", 8), '*'},
      {"SST", 1,
       only_on(sr8002, reading("hd_signal", "HD Radio reception",
                               {{"strong", "1"}, {"marginal", "2"}, {"weak", "3"}, {"none", "4"}})),
       '*'},
      {"CHN", 4, sirius("station_name", 10), '#'},
      {"ARN", 4, sirius("artist", 16), '#'},
      {"SON", 4, sirius("title", 16), '#'},
      {"CTN", 4, sirius("category", 8), '#'},
      {"SS1", 1, sirius_signal("sirius_satellite_signal", "Sirius reception from the sky"), '#'},
      {"SS2", 1, sirius_signal("sirius_ground_signal", "Sirius reception from repeaters"), '#'},
  };
}

}  // namespace wirefarm::sr
