// Each zone's source, and the rules that tie it to the picture and to the tuners' bands.
#pragma once

#include "devices/sr/control.hpp"

namespace wirefarm::sr {

Control source_selector(const Zone& zone);

// Zone A's speakers may play another source than its line output.
Control speaker_source_selector();

// Chooses the main zone's source by its HDMI socket.
Control hdmi_selector();

// Whether the zone has a source of this name on this receiver.
bool offers(const Values& values, const Zone& zone, std::string_view source);

// Counts every source as just chosen.
void touch_sources(Draft& draft);

void settle_sources(Draft& draft);

}  // namespace wirefarm::sr
