// Each zone's source, and the rules that tie it to the picture and to the tuner's band.
#pragma once

#include "devices/sr/control.hpp"

namespace wirefarm::sr {

Control source_selector(const Zone& zone);

void settle_sources(Draft& draft);

}  // namespace wirefarm::sr
