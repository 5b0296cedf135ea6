#pragma once

#include <string_view>

namespace wirefarm {

// Orders "amp-2" before "amp-10".
struct NaturalOrder {
  using is_transparent = void;
  bool operator()(std::string_view left, std::string_view right) const;
};

}  // namespace wirefarm
