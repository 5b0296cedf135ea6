#pragma once

#include "devices/core/model.hpp"

namespace wirefarm::ip71x {

// The IP71X Ethernet module, after "IP71X Ethernet Interface Communication Protocol V1.6".
Model model();

}  // namespace wirefarm::ip71x
