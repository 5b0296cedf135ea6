#include <algorithm>

#include "server/fleet/plan.hpp"
#include "server/unit/lan.hpp"

namespace wirefarm {
namespace {

std::set<std::string> affected_buses(const Plan& plan) {
  std::set<std::string> names;
  for (const auto& [name, unit] : plan.removed) names.insert(unit->blueprint().identity->bus);
  for (const auto& [name, step] : plan.steps) {
    names.insert(step.blueprint.identity->bus);
    if (step.running != nullptr) names.insert(step.running->blueprint().identity->bus);
  }
  return names;
}

ChangeSummary summarise(const Plan& plan) {
  ChangeSummary summary{.removed = static_cast<std::uint32_t>(plan.removed.size())};
  for (const auto& [name, step] : plan.steps) {
    const bool same = step.in_place() && step.running->blueprint().same_as(step.blueprint) &&
                      step.leaving.empty() && step.arriving.empty();
    ++(step.running == nullptr ? summary.created : same ? summary.unchanged : summary.updated);
  }
  return summary;
}

void take_down(Farm& farm, const std::vector<Unit*>& going) {
  for (Unit* unit : going) {
    unit->shut_down();
    for (const auto& [name, member] : Unit::Members(unit->members()))
      member->seat().move_to(nullptr);
  }
  farm.settle();
  for (const Unit* unit : going) farm.erase(*unit);
}

void bring_up(Farm& farm, Step& step) {
  Unit* const bus = farm.find(step.blueprint.identity->bus);
  Unit* unit = step.running;
  if (step.in_place()) {
    for (const Wire* wire : step.leaving) unit->ports().remove(*wire);
    if (unit->bus() != bus) unit->seat().move_to(nullptr);
    unit->update(std::move(step.blueprint), *step.state, step.action == Step::Action::restart);
  } else {
    if (step.action == Step::Action::create) farm.services().findings.forget(step.blueprint.name());
    unit = &farm.add(std::move(step.blueprint), std::move(*step.state));
  }
  unit->seat().move_to(bus);
  for (Step::Arriving& wire : step.arriving) {
    if (wire.spec.role == WireSpec::Role::bus_tap) {
      wire.transport =
          make_bus_tap(bus->name(), [unit](ByteView frame) { unit->seat().transmit(frame); });
    }
    unit->ports().add(wire.spec, std::move(wire.id), std::move(wire.transport));
  }
  if (!step.in_place()) unit->start();
  farm.faults().match(*unit);
}

void restart(const Restart& each) { each.unit->update(each.unit->blueprint(), each.state, true); }

// Buses first, and then devices in the order of their names, whether or not they were planned.
void bring_up_all(Farm& farm, Plan& plan) {
  std::vector<Step*> devices;
  for (auto& [name, step] : plan.steps)
    step.blueprint.is_bus() ? bring_up(farm, step) : devices.push_back(&step);
  auto next = plan.restarts.begin();
  for (Step* step : devices) {
    while (next != plan.restarts.end() &&
           NaturalOrder()(next->unit->name(), step->blueprint.name()))
      restart(*next++);
    bring_up(farm, *step);
  }
  std::for_each(next, plan.restarts.end(), restart);
}

}  // namespace

ChangeSummary switch_over(Farm& farm, Plan& plan) {
  const ChangeSummary summary = summarise(plan);
  const std::set<std::string> buses = affected_buses(plan);
  if (plan.seed) farm.suggest_seed(*plan.seed);
  take_down(farm, plan.going());
  bring_up_all(farm, plan);
  for (const std::string& name : buses) {
    if (Unit* bus = farm.find(name)) Lan::follow_members(*bus);
  }
  farm.faults().remove_orphans();
  for (const auto& [end, link] : plan.links) farm.set_link(end, link);
  if (plan.replaces_fleet_faults) {
    farm.faults().replace_fleet_faults(std::move(plan.faults));
  } else {
    for (FaultPlan& fault : plan.faults) farm.faults().add(std::move(fault));
  }
  farm.loop().settle();
  return summary;
}

}  // namespace wirefarm
