// Marantz SR receivers, as their RS-232 host interface shows them.
#pragma once

#include "devices/core/model.hpp"

namespace wirefarm::sr {

Model model();

}  // namespace wirefarm::sr
