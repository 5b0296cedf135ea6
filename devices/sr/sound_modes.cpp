#include "devices/sr/sound_modes.hpp"

#include "devices/core/text.hpp"
#include "devices/sr/selectors.hpp"

namespace wirefarm::sr {
namespace {

constexpr const char* surround = "surround_mode";

Option mode(std::string name, char code, Profiles on = all_profiles) {
  return {std::move(name), {code}, {'0', code}, on};
}

void next_circle_surround(Draft& draft) {
  const std::string& now = draft.values().text(surround);
  draft.set(surround, now == "csii_cinema"  ? "csii_music"
                      : now == "csii_music" ? "csii_mono"
                                            : "csii_cinema");
}

}  // namespace

Control surround_mode() {
  const std::vector<Option> modes{
      mode("auto", '0'),
      mode("stereo", '1'),
      mode("dolby", '2'),
      mode("pliix_movie", '3'),
      mode("pliix_music", '5'),
      mode("pliix_game", '7'),
      mode("ex_es", 'A'),
      mode("virtual_6_1", 'B', sr8500),
      mode("neural", 'D', newer),
      mode("dts_es", 'E'),
      mode("neo6_cinema", 'F'),
      mode("neo6_music", 'G'),
      mode("multichannel_stereo", 'H'),
      mode("csii_cinema", 'I'),
      mode("csii_music", 'J'),
      mode("csii_mono", 'K'),
      mode("virtual", 'L'),
      mode("dts", 'M'),
      mode("dd_pliix_movie", 'O'),
      mode("dd_pliix_music", 'P'),
      mode("source_direct", 'T'),
      mode("pure_direct", 'U', all_but(sr8500)),
      mode("pliiz", 'Z', sr5004),
      mode("multichannel_music", 'h', sr5004),
      reported("plii_movie", "4"),
      reported("plii_music", "6"),
      reported("plii_game", "8"),
      reported("multichannel", "9"),
      reported("dd_ex", "C"),
      reported("dts_neo6", "N"),
      reported("aac_pliix_movie", "Q"),
      reported("aac_pliix_music", "R"),
      reported("aac", "S"),
      reported("sacd", "V"),
      reported("headphones", "X"),
      reported("dd_plus", "a"),
      reported("dd_plus_ex", "b"),
      reported("truehd", "c"),
      reported("truehd_ex", "d"),
      reported("dts_hd_master", "e"),
      reported("dts_hd_high_resolution", "f"),
      reported("dts_hd_express", "g"),
  };
  const std::vector<MoveKey> moves{{"1", Move::next, all_but(sr9600)},
                                   {"2", Move::previous, all_but(sr9600)}};
  // The chart has these, and the SR7002 specification does not. Next and previous pass them over.
  const std::vector<Key> shortcuts{
      {"04", assignment(surround, "plii_movie"), sr_x002},
      {"06", assignment(surround, "plii_music"), sr_x002},
      {"08", assignment(surround, "plii_game"), sr_x002},
      {"0C", assignment(surround, "dd_ex"), sr_x002},
      {"0N", {{surround, "next_csii"}, next_circle_surround}, sr_x002},
  };
  return with_keys(selector(surround, "The surround mode", modes, moves), shortcuts);
}

Control thx_mode() {
  return selector("thx", "The THX mode; off has the status 0, which the receiver calls auto",
                  {{"off", "0", "1"},
                   {"cinema", "e", "5", sr_x002 | sr9600},
                   {"surround_ex", "C", "3", sr_x002},
                   {"games", "c", "6", sr_x002 | sr9600},
                   {"music", "b", "7", sr_x002 | sr9600},
                   {"select2", "f", "8", sr_x002},
                   {"neo6", "g", "9", sr_x002},
                   {"ex", "A", "3", sr9600},
                   {"ultra2", "Z", "4", sr9600},
                   {"dolby_digital", "2", no_command, sr8500},
                   reported("pliix_movie", "3"),
                   reported("plii_movie", "4"),
                   reported("dts_es", "E"),
                   reported("neo6_cinema", "F"),
                   reported("dts_sr8500", "M"),
                   reported("dd_pliix", "O"),
                   reported("aac_pliix", "Q"),
                   reported("aac", "S"),
                   reported("aac_ex", "V"),
                   reported("dts_sr9600", "W"),
                   reported("5.1", "a"),
                   reported("games_2.0", "d")},
                  {{"0", Move::toggle}, {"2", Move::on}});
}

Control headphone_mode() {
  std::vector<Option> modes{{"bypass", "0"}};
  for (char code = '1'; code <= '9'; ++code) {
    modes.push_back(
        {fmt::format("dh{}", code), {code}, {code}, code <= '3' ? all_profiles : older});
  }
  return selector("dolby_headphone",
                  "The Dolby Headphone mode by its code: three rooms, each plain, with PLII movie "
                  "and with PLII music",
                  modes);
}

}  // namespace wirefarm::sr
