#include "devices/sr/tuner.hpp"

#include <algorithm>

#include "devices/core/named.hpp"
#include "devices/sr/levels.hpp"
#include "devices/sr/selectors.hpp"
#include "devices/sr/sources.hpp"

namespace wirefarm::sr {
namespace {

constexpr std::size_t dial_digits = 5;
constexpr std::int64_t station_spacing = 100;  // No signal is modelled, so a seek stops at these.
constexpr Profiles hd_radio = sr8002;

Effect step(const Tuner& tuner, std::string meaning, int direction) {
  return {{"tune", std::move(meaning)}, [&tuner, direction](Draft& draft) {
            const Band& band = tuner.band_in(draft.values(), *draft.zone);
            tune(draft, tuner, band, band.next(draft.values(), direction, band.step));
          }};
}

// On a satellite band it does nothing (SR7002 specification 5-1-1).
Effect seek(const Tuner& tuner, std::string meaning, int direction) {
  return {{"tune", std::move(meaning)}, [&tuner, direction](Draft& draft) {
            const Band& band = tuner.band_in(draft.values(), *draft.zone);
            if (&band != &tuner.band_in_use(draft.values())) return;
            tune(draft, tuner, band, band.next(draft.values(), direction, station_spacing));
          }};
}

Effect on_satellite_only(const Effect& effect) {
  return {effect.meaning, [apply = effect.apply](Draft& draft) {
            if (satellite_in(draft.values(), *draft.zone) != nullptr) apply(draft);
          }};
}

// A channel is taken only by a zone that already plays a satellite band (5-1-1).
std::optional<Effect> read_dial(const Tuner& tuner, std::string_view text, const Profile& profile) {
  const std::int64_t dial = parse_digits(text, dial_digits).value_or(-1);
  for (const Band& band : tuner.bands) {
    if (!band.has(dial)) continue;
    return Effect{{band.property, fmt::format("{}", dial * band.scale)},
                  [&tuner, &band, dial](Draft& draft) { tune(draft, tuner, band, dial); }};
  }
  const Band& xm = satellites.front();
  if (!tuner.is_first() || !xm.has(dial) || !profile.in(xm.on)) return std::nullopt;
  return on_satellite_only({{xm.property, fmt::format("{}", dial)}, [&tuner, dial](Draft& draft) {
                              tune(draft, tuner, tuner.band_in(draft.values(), *draft.zone), dial);
                            }});
}

ValueSpec frequency_property(const Band& band) {
  const std::int64_t lowest_khz = band.lowest * band.scale;
  ValueSpec spec =
      integer_value(band.property, "The band's frequency; changing it selects the band", lowest_khz,
                    lowest_khz, band.highest * band.scale, "kHz");
  spec.step = static_cast<double>(band.step * band.scale);
  return spec;
}

// What a search looks for: 0 is nothing, and the keys 3 and 4 go through the rest.
Control search_target(const ValueSpec& spec, std::size_t width) {
  Control control = level(spec, width, AtEnd::wrap);
  control.keys[0].code = "3";
  control.keys[1].code = "4";
  return control;
}

}  // namespace

void tune(Draft& draft, const Tuner& tuner, const Band& band, std::int64_t dial) {
  draft.set(band.property, dial * band.scale);
  const Zone& zone = *draft.zone;
  const std::string property = zone.property("source");
  const Values& values = draft.values();
  const bool listening = values.text(property) == tuner.band_in(values, zone).source;
  if (listening && !draft.touched(property) && offers(values, zone, band.source)) {
    draft.follow(property, band.source);
  }
}

Control tuner_frequency(const Tuner& tuner, const Zone& zone) {
  Control control{
      {choice_value(tuner.band, "The band that the tuner is on", "fm", names_in(tuner.bands))},
      {{"1", step(tuner, "up", 1)},
       {"2", step(tuner, "down", -1)},
       {"3", seek(tuner, "seek_up", 1)},
       {"4", seek(tuner, "seek_down", -1)}}};
  std::ranges::transform(tuner.bands, std::back_inserter(control.properties), frequency_property);
  if (tuner.is_first()) {
    control = with_keys(control, {{"5", seek(tuner, "hd_seek_up", 1), hd_radio},
                                  {"6", seek(tuner, "hd_seek_down", -1), hd_radio}});
    for (const Band& band : satellites) {
      control.properties.push_back(
          integer_value(band.property, "The satellite channel", 1, band.lowest, band.highest));
    }
  }
  control.status = [&tuner, &zone](const Values& values) {
    return format_digits(tuner.band_in(values, zone).dial(values), dial_digits);
  };
  return with_entry(control, std::bind_front(read_dial, std::cref(tuner)));
}

Control tuner_mode(const Tuner& tuner, const Zone& zone) {
  std::vector<Option> modes{{"auto_stereo", "2"}, {"mono", "1"}};
  if (tuner.is_first()) modes.push_back({"digital_auto", "3", "3", hd_radio});
  const Control fm = selector(tuner.mode, "FM reception; on other bands the status is 0", modes,
                              {{"0", Move::toggle}});
  const auto on_fm = [&tuner, &zone](const Values& values) {
    return &tuner.band_in(values, zone) == tuner.bands.data();
  };
  Control control = fm;
  for (Key& key : control.keys) {
    key.effect.apply = [on_fm, apply = key.effect.apply](Draft& draft) {
      if (on_fm(draft.values())) apply(draft);
    };
  }
  control.status = [=](const Values& values) { return on_fm(values) ? fm.status(values) : "0"; };
  control.explain = [fm, &tuner](std::string_view status) {
    return status == "0" ? Fields{{tuner.mode, not_applicable}} : fm.explain(status);
  };
  return control;
}

Control multicast() {
  Control control = level(integer_value("multicast", "The HD Radio programme", 1, 1, 8), 2);
  control.keys.clear();
  return set_on(hd_radio, control);
}

Control programme_search() {
  return combined(
      {flag("pty_search", "Whether the tuner is searching for a programme type"),
       search_target(integer_value("pty", "The programme type; 0 is none", 0, 0, 255), 3)});
}

Control category_search() {
  Control searching = toggle("category_search", "Whether a satellite category is being searched");
  std::erase_if(searching.keys, [](const Key& key) { return key.code != "0"; });
  Control category =
      search_target(integer_value("category_number", "The category; 0 is none", 0, 0, 32), 2);
  category.entry = nullptr;
  return with_keys(combined({searching, category}),
                   {{"1", on_satellite_only(step(tuners[0], "up", 1))},
                    {"2", on_satellite_only(step(tuners[0], "down", -1))}});
}

Control xm_signal() {
  Control control = request_only(
      selector("xm_signal", "XM reception; the status is 0 unless the main zone plays XM",
               {{"strong", "2"}, {"marginal", "3"}, {"weak", "4"}, {"check_antenna", "5"}}));
  control.status = [strength = control.status](const Values& values) {
    return values.text("source") == "xm" ? strength(values) : "0";
  };
  return control;
}

}  // namespace wirefarm::sr
