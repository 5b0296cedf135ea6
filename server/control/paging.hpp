#pragma once

#include <algorithm>
#include <span>

#include "server/fleet/farm.hpp"

namespace wirefarm {

inline std::size_t page_size(std::uint32_t asked, std::uint32_t usual = 1000,
                             std::uint32_t most = 5000) {
  return asked == 0 ? usual : std::min(asked, most);
}

// Clients take messages of 4 MiB unless they are told otherwise.
inline constexpr std::size_t max_page_bytes = std::size_t{2} << 20;

// Gives `add` the units from the one that `token` names, until the page is full. `add` returns the
// bytes that it added. Returns the next token. A token is a name, so a page skips nothing when
// devices come and go.
template <class Add>
std::string fill_page(const std::vector<Unit*>& units, const std::string& token, std::size_t size,
                      Add add) {
  auto unit = std::ranges::lower_bound(units, token, NaturalOrder(), &Unit::name);
  for (std::size_t bytes = 0; unit != units.end() && size > 0 && bytes < max_page_bytes; --size) {
    bytes += add(**unit++);
  }
  return unit == units.end() ? "" : (*unit)->name();
}

inline Selector read_selector(const std::string& text) {
  return in_field("selector", [&] { return Selector(text); });
}

}  // namespace wirefarm
