#pragma once

#include "devices/core/model.hpp"

namespace wirefarm::webchip {

// The P&S DataCom PS2000A network communication controller.
Model model();

}  // namespace wirefarm::webchip
