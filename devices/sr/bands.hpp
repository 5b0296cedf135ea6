// The tuners, and the bands that they and the satellite receivers cover.
#pragma once

#include <array>
#include <cstdint>

#include "devices/sr/profile.hpp"

namespace wirefarm::sr {

// A "dial" is a frequency or a channel as the wire has it, in the unit of its band.
struct Band {
  const char* name;
  const char* source;  // The source that plays it.
  const char* property;
  std::int64_t scale;  // The property's units for each unit of the dial.
  std::int64_t lowest;
  std::int64_t highest;
  std::int64_t step;
  Profiles on = all_profiles;
  std::int64_t preset_mark = 0;  // Added to the dial in a preset, to tell the band.

  bool has(std::int64_t dial) const {
    return dial >= lowest && dial <= highest && dial % step == 0;
  }
  std::int64_t dial(const Values& values) const { return values.integer(property) / scale; }

  // The next multiple of `spacing`, going round to the other end of the band.
  std::int64_t next(const Values& values, int direction, std::int64_t spacing) const;
};

// Each has a receiver of its own, which a zone works through the first tuner's commands.
inline constexpr std::array<Band, 2> satellites{{
    {"xm", "xm", "xm_channel", 1, 0, 511, 1, newer, 0x4000},
    {"sirius", "sirius", "sirius_channel", 1, 0, 511, 1, sr5004, 0x8000},
}};

// The one that the zone plays, or null.
const Band* satellite_in(const Values& values, const Zone& zone);

struct Tuner {
  const char* name;  // As a source.
  Profiles on;
  std::array<Band, 2> bands;

  // Its properties.
  const char* band;
  const char* preset;
  const char* scan;
  const char* mode;

  const Band& band_in_use(const Values& values) const;

  // What the tuner's commands mean in the zone: a satellite band, or the band in use.
  const Band& band_in(const Values& values, const Zone& zone) const;

  // Null if the source is none of its own bands.
  const Band* band_heard_as(std::string_view source) const;

  bool is_first() const;
};

inline constexpr std::array<Tuner, 2> tuners{{
    {"tuner",
     all_profiles,
     {{{"fm", "fm", "fm_frequency", 10, 8750, 10800, 10},
       {"am", "am", "am_frequency", 1, 520, 1710, 10}}},
     "tuner_band",
     "tuner_preset",
     "tuner_scan",
     "tuner_mode"},
    {"tuner_2",
     sr9600,
     {{{"fm", "fm_2", "fm_2_frequency", 10, 8750, 10800, 10},
       {"am", "am_2", "am_2_frequency", 1, 520, 1710, 10}}},
     "tuner_2_band",
     "tuner_2_preset",
     "tuner_2_scan",
     "tuner_2_mode"},
}};

}  // namespace wirefarm::sr
