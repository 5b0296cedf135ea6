#include "devices/sr/bands.hpp"

#include <algorithm>

namespace wirefarm::sr {
namespace {

const Band* played_by(const std::array<Band, 2>& bands, std::string_view source) {
  const auto* band = std::ranges::find(bands, source, &Band::source);
  return band == bands.end() ? nullptr : band;
}

}  // namespace

std::int64_t Band::next(const Values& values, int direction, std::int64_t spacing) const {
  std::int64_t found = dial(values);
  do {
    found += direction * step;
    if (found > highest) found = lowest;
    if (found < lowest) found = highest;
  } while (found % spacing != 0);
  return found;
}

const Band* satellite_in(const Values& values, const Zone& zone) {
  return played_by(satellites, values.text(zone.property("source")));
}

const Band& Tuner::band_in_use(const Values& values) const {
  return values.text(band) == bands[0].name ? bands[0] : bands[1];
}

const Band& Tuner::band_in(const Values& values, const Zone& zone) const {
  const Band* satellite = is_first() ? satellite_in(values, zone) : nullptr;
  return satellite != nullptr ? *satellite : band_in_use(values);
}

const Band* Tuner::band_heard_as(std::string_view source) const { return played_by(bands, source); }

bool Tuner::is_first() const { return this == tuners.data(); }

}  // namespace wirefarm::sr
