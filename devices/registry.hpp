#pragma once

#include <string_view>
#include <vector>

#include "devices/core/model.hpp"

namespace wirefarm {

const std::vector<Model>& models();

// Takes the name in any case. Throws Error with the nearest name.
const Model& resolve_model(std::string_view name);

}  // namespace wirefarm
