#pragma once

#include <list>

#include "server/faults/fault.hpp"

namespace wirefarm {

class Farm;
class Unit;

// All the faults of a farm, in the order in which they act. One stays with its selector, so it
// also takes hold of matching devices that are made later.
class FaultBook {
 public:
  static constexpr std::size_t max_faults = 4096;
  static constexpr std::size_t max_removed = 100;

  explicit FaultBook(Farm& farm) : farm_(farm) {}

  const std::list<Fault>& all() const { return faults_; }

  // The last that were removed since clear(), with their final hits.
  const std::list<Fault>& removed() const { return removed_; }

  // Throws Error.
  const Fault& get(std::string_view id) const;

  // Throws Error if a fault does not fit the farm as it is now.
  void check(const FaultPlan& plan) const;

  // Throws Error if these would pass the limit or repeat an id.
  void check_room(const std::vector<FaultPlan>& plans, bool replacing_fleet_faults) const;

  const Fault& check_and_add(FaultPlan plan);

  // The plans must have been checked.
  const Fault& add(FaultPlan plan);
  void replace_fleet_faults(std::vector<FaultPlan> plans);

  // Adds those of the fleet's faults that `plans` has neither by id nor as they are.
  void add_fleet_faults_to(std::vector<FaultPlan>& plans) const;

  void remove(std::string_view id);
  void remove_orphans();
  void clear();
  void restore_fleet_faults();

  // Call for a unit that is new, or whose labels or bus have changed.
  void match(Unit& unit);

 private:
  void retire(std::list<Fault>::iterator fault);
  void match(Fault& fault, Unit& unit);
  void set_window(Fault& fault, bool open);
  const Fault* find(std::string_view id) const;

  Farm& farm_;
  std::list<Fault> faults_;
  std::list<Fault> removed_;
  std::vector<FaultPlan> fleet_plans_;
  std::uint64_t last_number_ = 0;
};

}  // namespace wirefarm
