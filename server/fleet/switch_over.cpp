#include <algorithm>

#include "server/base/log.hpp"
#include "server/fleet/plan.hpp"
#include "server/unit/lan.hpp"
#include "server/unit/rule_set.hpp"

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
  ChangeSummary summary{.removed = static_cast<std::uint32_t>(plan.removed.size()),
                        .warnings = plan.warnings};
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
  const bool has_new_model = step.action == Step::Action::replace_model;
  if (step.in_place()) {
    for (const Wire* wire : step.leaving) unit->ports().remove(*wire);
    if (unit->bus() != bus) unit->seat().move_to(nullptr);
    has_new_model
        ? unit->replace_model(std::move(step.blueprint), *step.state, step.saved != nullptr)
        : unit->update(std::move(step.blueprint), *step.state,
                       step.action == Step::Action::restart);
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
  farm.faults().match(*unit, has_new_model);
  farm.rules().match(*unit, has_new_model);
}

// Entries in the journal keep a model alive, so it counts towards the journal's size.
void note_replaced_models(Farm& farm, const Catalogue& next) {
  for (const Catalogue::Item& old : farm.catalogue().models()) {
    const Catalogue::Item* item = next.find(old.name);
    if (!old.origin || (item != nullptr && item->model == old.model)) continue;
    farm.services().logged_failures.clear();
    farm.journal().record(
        std::make_shared<Place>(Place{std::make_shared<Identity>(Identity{"", old.name})}),
        EntryKind::event, {"model_replaced", old.name, old.described->fingerprint.size()});
  }
}

template <class Book>
void add_to(Book& book, std::vector<typename Book::Plan>& plans, bool replace_the_fleets) {
  if (replace_the_fleets) return book.replace_the_fleets(std::move(plans));
  for (auto& plan : plans) book.add(std::move(plan));
}

// Rules that come with a device hold from its start.
void announce_starts(Farm& farm, const Plan& plan) {
  for (const auto& [name, step] : plan.steps) {
    RuleSet* rules =
        step.in_place() || farm.rules().all().empty() ? nullptr : farm.find(name)->rules_if_any();
    if (rules != nullptr) rules->on_event(scripted::event::power_on);
  }
}

void restart(Restart& each) { each.unit->restart(std::move(each.state)); }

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
  if (plan.trusted_upstreams) farm.services().upstreams.trust(*plan.trusted_upstreams);
  for (const Error& warning : plan.warnings) log_warning(warning.what());
  if (plan.catalogue) note_replaced_models(farm, *plan.catalogue);
  // The old models stay in the plan, until the faults have let go of them.
  if (plan.catalogue) std::swap(farm.catalogue(), *plan.catalogue);
  take_down(farm, plan.going());
  bring_up_all(farm, plan);
  for (const std::string& name : buses) {
    if (Unit* bus = farm.find(name)) Lan::follow_members(*bus);
  }
  farm.faults().remove_orphans();
  for (const auto& [end, link] : plan.links) farm.set_link(end, link);
  add_to(farm.faults(), plan.faults, plan.replaces_the_fleets());
  add_to(farm.rules(), plan.rules, plan.replaces_the_fleets());
  announce_starts(farm, plan);
  farm.loop().settle();
  return summary;
}

}  // namespace wirefarm
