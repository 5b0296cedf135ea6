#pragma once

#include <map>
#include <string_view>

namespace wirefarm::web {

using StaticFiles = std::map<std::string_view, std::string_view>;

// The content of web/static, by paths such as "/index.html". The build generates this function.
const StaticFiles& static_files();

}  // namespace wirefarm::web
