// No label holds a name that a user chose, so the number of series does not grow with the fleet.
#pragma once

#include <vector>

#include <prometheus/metric_family.h>

#include "web/reply.hpp"

namespace wirefarm {
class Farm;
}

namespace wirefarm::web {

using Metrics = std::vector<prometheus::MetricFamily>;

// On the loop's thread.
Metrics collect_metrics(Farm& farm);

Reply print_metrics(const Metrics& metrics);

}  // namespace wirefarm::web
