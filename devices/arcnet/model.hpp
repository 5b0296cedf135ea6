// The COM20019I ARCNET controller, and the bus that passes a token among up to 255 of them.
#pragma once

#include "devices/core/model.hpp"

namespace wirefarm::arcnet {

Model model();
Model bus_model();

}  // namespace wirefarm::arcnet
