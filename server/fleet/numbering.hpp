// The addresses that a bus gives its members.
#pragma once

#include <functional>

#include "server/unit/blueprint.hpp"

namespace wirefarm {

struct Numbering {
  std::string property;
  std::uint32_t count;
  std::function<Value(std::uint32_t number)> value;  // From 1 to `count`.
  std::function<bool(const Value&)> offers;
};

// Nothing if the bus gives out none.
std::optional<Numbering> numbering_of(const Blueprint& bus, const Blueprint& member);

}  // namespace wirefarm
