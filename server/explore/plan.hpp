// Which faults to try, and in which order. No I/O.
#pragma once

#include "server/explore/kinds.hpp"

namespace wirefarm::explore {

// The most telling come first. Empty `kinds` is those that are true to life. Throws Error for a
// kind that no site has.
Faults plan_singles(const std::vector<Site>& sites, const Pace& pace, const Words& kinds);

// Of faults that the gateway survives alone. Half are on one command, where the second meets the
// recovery from the first.
std::vector<Faults> plan_pairs(const Faults& survived, std::size_t count, std::uint64_t seed);

}  // namespace wirefarm::explore
