// What the search knows of each kind of fault: where it is true to life, how telling it is, and
// which of its parameters matter.
#pragma once

#include "server/explore/sites.hpp"

namespace wirefarm::explore {

// In simulated time.
struct Pace {
  Duration gateway_timeout;  // How long it waits for an answer that does not come.
  double clock_rate = 1;
};

struct Kind {
  struct Aim {
    const Site& site;
    std::size_t size;
    const Pace& pace;
  };
  using Variants = std::vector<NamedValues>;  // The most telling first.

  std::string name;
  std::string trouble;  // What a gateway sees of it.
  int rank_on_replies;  // The lower, the sooner.
  int rank_on_requests;
  std::function<bool(const Site&)> can_strike;
  std::function<bool(const Site&)> is_usual;  // Otherwise it is tried only if it is asked for.
  std::function<Variants(const Aim&)> variants;
};

// Those of every model, and then the site's own.
std::vector<Kind> kinds_for(const Site& site);

std::string trouble_of(const std::string& kind);

}  // namespace wirefarm::explore
