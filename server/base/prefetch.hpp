// In a large fleet, what a request touches has left the cache since the device's last request.
// Asking for it all at once makes the misses overlap.
#pragma once

#include <cstddef>

namespace wirefarm {

template <class Object>
void prefetch(const Object* object) {
  constexpr std::size_t cache_line = 64;
  for (std::size_t offset = 0; object != nullptr && offset < sizeof(Object); offset += cache_line) {
    __builtin_prefetch(static_cast<const char*>(static_cast<const void*>(object)) + offset);
  }
}

}  // namespace wirefarm
