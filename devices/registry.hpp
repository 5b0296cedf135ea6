#pragma once

#include <vector>

#include "devices/core/model.hpp"

namespace wirefarm {

const std::vector<Model>& models();
const std::vector<Model>& bus_kinds();

}  // namespace wirefarm
