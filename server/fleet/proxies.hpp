// What a proxy's definition means, and whether the farm may have it.
#pragma once

#include "server/fleet/plan.hpp"

namespace wirefarm {

// From its properties. Throws Error.
ProxySpec read_proxy(const Catalogue& catalogue, const Blueprint& device);

// `like` is "MODEL" or "MODEL.PORT". Throws Error.
void read_like(const Catalogue& catalogue, std::string_view like, ProxySpec& spec);

// Throws Error if the plan brings an upstream that is not allowed, or too many.
void check_proxies(const Farm& farm, const Plan& plan);

}  // namespace wirefarm
