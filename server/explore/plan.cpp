#include "server/explore/plan.hpp"

#include <cstring>

#include "devices/core/random.hpp"
#include "devices/core/text.hpp"
#include "server/messages/values.hpp"

namespace wirefarm::explore {
namespace {

constexpr int cost_of_a_twin = 8;
constexpr std::size_t variants_each_time = 2;  // The rest are tried only on the first frame.

v1::Fault fault_at(const Site& site, const Kind& kind, std::uint32_t index,
                   const NamedValues& parameters) {
  v1::Fault fault;
  fault.set_target(site.device);
  fault.set_kind(kind.name);
  fault.set_direction(site.direction);
  std::string glob = site.command;
  std::ranges::replace_if(
      glob, [](char letter) { return std::strchr("*[\\ '", letter); }, '?');
  fault.mutable_match()->set_command(glob);
  if (site.description.model.ports_size() > 1) fault.mutable_match()->set_port(site.port);
  fault.set_after(index);
  fault.set_count(1);
  *fault.mutable_parameters() = to_proto(parameters);
  return fault;
}

void check_kinds(const std::vector<Site>& sites, const Words& wanted) {
  std::set<std::string> known;
  for (const Site& site : sites) {
    for (const Kind& kind : kinds_for(site)) known.insert(kind.name);
  }
  for (const std::string& name : wanted) {
    if (!known.contains(name))
      throw Error(unknown_name("kind of fault", name, {known.begin(), known.end()}));
  }
}

}  // namespace

Faults plan_singles(const std::vector<Site>& sites, const Pace& pace, const Words& kinds) {
  check_kinds(sites, kinds);
  // Within a rank, by kind, so that a short search has met each kind on each command.
  std::multimap<std::pair<int, int>, v1::Fault> ranked;
  for (const Site& site : sites) {
    for (int order = 0; const Kind& kind : kinds_for(site)) {
      ++order;
      const bool is_wanted =
          kinds.empty() ? kind.is_usual(site) : std::ranges::count(kinds, kind.name) > 0;
      if (!is_wanted || !kind.can_strike(site)) continue;
      const int rank =
          (site.direction == "to_device" ? kind.rank_on_requests : kind.rank_on_replies) +
          (site.has_twin ? cost_of_a_twin : 0);
      for (const auto [index, size] : site.occurrences) {
        Kind::Variants variants = kind.variants({site, size, pace});
        if (index > 0) variants.resize(std::min(variants.size(), variants_each_time));
        for (int variant = 0; const NamedValues& parameters : variants) {
          ranked.emplace(std::pair(rank + (index > 0 ? 2 : 0) + std::min(variant++, 5), order),
                         fault_at(site, kind, index, parameters));
        }
      }
    }
  }
  Faults faults;
  for (auto& entry : ranked) faults.push_back(std::move(entry.second));
  return faults;
}

std::vector<Faults> plan_pairs(const Faults& survived, std::size_t count, std::uint64_t seed) {
  Random random(seed, "pairs");
  std::set<std::pair<std::size_t, std::size_t>> drawn;
  std::vector<Faults> pairs;
  for (std::size_t draws = 0; pairs.size() < count && draws < 200 * count && !survived.empty();
       ++draws) {
    const std::size_t first = random.below(survived.size());
    const std::size_t second = random.below(survived.size());
    const bool are_close =
        survived[first].match().command() == survived[second].match().command() &&
        survived[second].after() - survived[first].after() <= 1;
    if ((are_close || pairs.size() % 2 == 1) && drawn.emplace(first, second).second)
      pairs.push_back({survived[first], survived[second]});
  }
  return pairs;
}

}  // namespace wirefarm::explore
