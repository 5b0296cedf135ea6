// Tuning, reception and searching. All zones share the tuners.
#pragma once

#include "devices/sr/bands.hpp"
#include "devices/sr/control.hpp"

namespace wirefarm::sr {

// If the draft's zone is listening to this tuner or to a satellite, it goes along to the band.
void tune(Draft& draft, const Tuner& tuner, const Band& band, std::int64_t dial);

Control tuner_frequency(const Tuner& tuner, const Zone& zone);
Control tuner_mode(const Tuner& tuner, const Zone& zone);

Control multicast();
Control programme_search();
Control category_search();
Control xm_signal();

}  // namespace wirefarm::sr
