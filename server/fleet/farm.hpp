#pragma once

#include "server/fleet/book.hpp"
#include "server/fleet/catalogue.hpp"
#include "server/fleet/shard.hpp"
#include "server/unit/unit.hpp"

namespace wirefarm {

struct FarmOptions : ServiceOptions {
  Shard shard;
};

// Everything that runs. Its shape changes only through a change: see change.hpp.
class Farm {
 public:
  using Units = std::map<std::string, std::unique_ptr<Unit>, NaturalOrder>;
  using Links = std::map<std::string, Link, std::less<>>;  // Under each of their two ends.

  enum class Kind { device, bus, either };

  Farm(Loop& loop, const FarmOptions& options);
  Farm(const Farm&) = delete;

  // Commits whatever has changed.
  ~Farm() { settle(); }

  // Throws Error if a farm may not have so many devices and buses.
  static void check_size(std::size_t units);

  Services& services() { return services_; }
  const Services& services() const { return services_; }
  Catalogue& catalogue() { return catalogue_; }
  const Catalogue& catalogue() const { return catalogue_; }
  Loop& loop() { return services_.loop; }
  Journal& journal() { return services_.journal; }
  StateStore& store() { return services_.store; }
  const Shard& shard() const { return shard_; }
  FaultBook& faults() { return faults_; }
  const FaultBook& faults() const { return faults_; }
  RuleBook& rules() { return rules_; }
  const RuleBook& rules() const { return rules_; }
  const Units& units() const { return units_; }
  const Links& links() const { return links_; }

  Unit* find(std::string_view name) const;

  // Throws Error, with the nearest name.
  Unit& get(std::string_view name, Kind kind) const;
  Wire& endpoint(std::string_view id) const;

  std::vector<Unit*> select(const Selector& selector, Kind kind) const;

  // The devices that a selector picks, or a bus named outright if `kind` allows. Throws Error if
  // there are none, or if the selector is empty: acting on everything takes "*".
  std::vector<Unit*> targets(std::string_view text, Kind kind) const;

  // Leaves nothing of the last test: see the Reset call.
  void reset(std::optional<std::uint64_t> seed, bool factory, bool restore_the_fleets);

  // Finishes what is in flight, so that what a device holds is what the database holds.
  void settle();

  // For the switch-over of a change.
  Unit& add(Blueprint blueprint, State state);
  void erase(const Unit& unit) { units_.erase(units_.find(unit.name())); }
  void set_link(const std::string& end, const std::optional<Link>& link) {
    link ? void(links_[end] = *link) : void(links_.erase(end));
  }
  void suggest_seed(std::uint64_t seed) {
    if (!seed_is_fixed_) services_.seed = seed;
  }

 private:
  Services services_;
  Catalogue catalogue_ = Catalogue::built_in();
  Shard shard_;
  bool seed_is_fixed_;
  FaultBook faults_;
  RuleBook rules_;
  Units units_;
  Links links_;
};

}  // namespace wirefarm
