// The RS-232 communication channel of a PROCES-DATA PD 601.
#pragma once

#include "devices/core/model.hpp"

namespace wirefarm::pd601 {

Model model();

}  // namespace wirefarm::pd601
