#pragma once

#include <string_view>

namespace wirefarm {

std::string_view version();

}  // namespace wirefarm
