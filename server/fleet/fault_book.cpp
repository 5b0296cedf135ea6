#include "server/fleet/fault_book.hpp"

#include <algorithm>
#include <set>

#include "devices/core/text.hpp"
#include "server/base/log.hpp"
#include "server/faults/fault_set.hpp"
#include "server/fleet/farm.hpp"

namespace wirefarm {
namespace {

// The units that a fault could apply to, without looking at them all if it names one.
std::vector<Unit*> within_reach(const Farm& farm, const FaultPlan& plan) {
  Unit* named = farm.find(plan.target.only_name().value_or(""));
  if (named == nullptr) return farm.select({}, Farm::Kind::either);
  std::vector<Unit*> units{named};
  for (const auto& member : named->members()) units.push_back(member.second);
  return units;
}

}  // namespace

const Fault& FaultBook::get(std::string_view id) const {
  if (const Fault* fault = find(id)) return *fault;
  std::vector<std::string> ids;
  for (const Fault& fault : faults_) ids.push_back(fault.id);
  throw Error(Refusal::not_found, unknown_name("fault", id, ids));
}

void FaultBook::check(const FaultPlan& plan) const {
  FaultPlan::Candidates candidates;
  for (const Unit* unit : within_reach(farm_, plan)) {
    candidates.push_back(unit->as_candidate());
    const FaultSet* set = unit->faults_if_any();
    if (set != nullptr && set->size() >= FaultSet::max_bindings &&
        plan.effect_on(unit->as_candidate()) != nullptr) {
      throw Error(Refusal::exhausted, fmt::format("{} already has the limit of {} faults",
                                                  unit->name(), FaultSet::max_bindings));
    }
  }
  plan.check(candidates);
  if (!plan.endpoint.empty()) in_field("target", [&] { farm_.endpoint(plan.endpoint); });
}

void FaultBook::check_room(const std::vector<FaultPlan>& plans, bool replacing_fleet_faults) const {
  std::set<std::string_view> ids;
  for (const Fault& fault : faults_) {
    if (!(replacing_fleet_faults && fault.from_fleet)) ids.insert(fault.id);
  }
  if (ids.size() + plans.size() > max_faults) {
    throw Error(Refusal::exhausted, fmt::format("the limit is {} faults", max_faults));
  }
  for (const FaultPlan& plan : plans) {
    if (plan.id.empty() || ids.insert(plan.id).second) continue;
    throw Error(Refusal::already_exists, fmt::format("there is already a fault {}", quote(plan.id)),
                "id")
        .within(plan.field);
  }
}

const Fault& FaultBook::check_and_add(FaultPlan plan) {
  check_room({plan}, false);
  in_field(plan.field, [&] { check(plan); });
  return add(std::move(plan));
}

const Fault& FaultBook::add(FaultPlan plan) {
  if (plan.id.empty()) plan.id = fmt::format("{}", ++last_number_);
  Fault& fault = faults_.emplace_back(std::move(plan));
  for (Unit* unit : within_reach(farm_, fault)) match(fault, *unit);
  if (fault.start == Duration::zero()) {
    set_window(fault, true);
  } else {
    fault.window.start_in(farm_.loop().clock(), fault.start,
                          [this, &fault] { set_window(fault, true); });
  }
  return fault;
}

// One that did not change keeps its counts, so that applying a fleet twice does nothing.
void FaultBook::replace_fleet_faults(std::vector<FaultPlan> plans) {
  fleet_plans_ = plans;
  std::vector<std::string> outdated;
  for (const Fault& fault : faults_) {
    if (!fault.from_fleet) continue;
    const auto same = std::ranges::find(plans, fault.fingerprint, &FaultPlan::fingerprint);
    same != plans.end() ? void(plans.erase(same)) : outdated.push_back(fault.id);
  }
  for (const std::string& id : outdated) remove(id);
  for (FaultPlan& plan : plans) add(std::move(plan));
}

void FaultBook::add_fleet_faults_to(std::vector<FaultPlan>& plans) const {
  for (const Fault& fault : faults_) {
    const auto replaces = [&](const FaultPlan& plan) {
      return !plan.field.empty() && (plan.id == fault.id || plan.fingerprint == fault.fingerprint);
    };
    if (!fault.from_fleet || std::ranges::any_of(plans, replaces)) continue;
    FaultPlan& kept = plans.emplace_back(fault);
    kept.field.clear();
    if (parse_integer(kept.id)) kept.id.clear();
  }
}

void FaultBook::remove(std::string_view id) {
  const auto fault = std::ranges::find(faults_, id, &Fault::id);
  if (fault != faults_.end()) retire(fault);
}

void FaultBook::remove_orphans() {
  for (auto next = faults_.begin(); next != faults_.end();) {
    const auto fault = next++;
    if (fault->only_for && fault->units.empty()) retire(fault);
  }
}

void FaultBook::clear() {
  while (!faults_.empty()) retire(faults_.begin());
  removed_.clear();
}

void FaultBook::retire(std::list<Fault>::iterator fault) {
  while (!fault->units.empty()) fault->units.begin()->second->unbind(*fault);
  fault->window.stop();
  fault->only_for = nullptr;
  removed_.splice(removed_.end(), faults_, fault);
  if (removed_.size() > max_removed) removed_.pop_front();
}

void FaultBook::restore_fleet_faults() { replace_fleet_faults(fleet_plans_); }

void FaultBook::match(Unit& unit) {
  for (Fault& fault : faults_) match(fault, unit);
}

void FaultBook::match(Fault& fault, Unit& unit) {
  const OperationSpec* effect = fault.effect_on(unit.as_candidate());
  if ((effect != nullptr) == fault.units.contains(unit.name())) return;
  if (effect == nullptr) return unit.faults().unbind(fault);
  try {
    if (unit.faults().size() >= FaultSet::max_bindings) throw Error("it has too many faults");
    unit.faults().bind(fault, *effect);
  } catch (const Error& error) {
    log_warning(fmt::format("fault {} leaves {} alone: {}", fault.id, unit.name(), error.what()));
  }
}

void FaultBook::set_window(Fault& fault, bool open) {
  fault.open = open;
  for (const auto& [name, set] : fault.units) set->on_window(fault);
  if (open && fault.duration) {
    fault.window.start_in(farm_.loop().clock(), *fault.duration,
                          [this, &fault] { set_window(fault, false); });
  }
}

const Fault* FaultBook::find(std::string_view id) const {
  const auto found = std::ranges::find(faults_, id, &Fault::id);
  return found == faults_.end() ? nullptr : &*found;
}

}  // namespace wirefarm
