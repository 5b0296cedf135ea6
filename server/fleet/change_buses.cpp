// The part of a Change that puts devices on buses and gives them addresses.
#include "devices/core/text.hpp"
#include "server/fleet/change.hpp"
#include "server/fleet/numbering.hpp"
#include "server/unit/lan.hpp"

namespace wirefarm {
namespace {

void check_fits_bus(const Blueprint& device, const Blueprint& bus) {
  const BusSpec& spec = bus.model->bus.value();
  if (spec.takes(*device.model)) return;
  throw Error(fmt::format(
      "{} is a bus of kind {}, which takes {} devices, not {}", quote(bus.name()), bus.model->name,
      spec.member_models.empty() ? "serial" : join(spec.member_models), device.model->name));
}

}  // namespace

void Change::plan_buses() {
  std::vector<const Unit*> going;
  for (const std::string& name : removed_) going.push_back(farm_.find(name));
  for (const auto& [name, step] : steps_) {
    if (step.rebuilt) going.push_back(step.running);
  }
  for (const Unit* bus : going) {
    for (const auto& member : bus->members()) touch(member.first);
  }

  std::map<const Blueprint*, std::vector<Step*>> members;
  for (auto& [name, step] : steps_) {
    const std::string& bus_name = step.blueprint.identity->bus;
    if (bus_name.empty()) continue;
    const Blueprint* bus = find(bus_name);
    if (bus == nullptr && removed_.contains(bus_name)) {
      throw Error(Refusal::precondition, fmt::format("{} is still on the bus {}", name, bus_name));
    }
    const Blueprint& device = step.blueprint;
    in_field(step.field + ".bus", [&] {
      if (bus == nullptr || !bus->is_bus()) throw unknown(bus_name, true);
      check_fits_bus(device, *bus);
    });
    members[bus].push_back(&step);
  }
  for (const auto& [bus, steps] : members) plan_members(*bus, steps);
}

void Change::plan_members(const Blueprint& bus, const std::vector<Step*>& steps) {
  std::vector<const Unit*> others;
  if (const Unit* running = farm_.find(bus.name())) {
    for (const auto& [name, unit] : running->members()) {
      if (!steps_.contains(name) && !removed_.contains(name)) others.push_back(unit);
    }
  }
  const std::size_t limit = bus.model->bus->max_members;
  if (others.size() + steps.size() > limit) {
    throw Error(Refusal::exhausted,
                fmt::format("a bus of kind {} takes at most {} devices, and {} would have {}",
                            bus.model->name, limit, bus.name(), others.size() + steps.size()),
                steps.back()->field + ".bus");
  }
  assign_numbers(bus, steps, others);

  std::map<std::pair<std::string, Value>, std::string> holders;
  const auto claim = [&](const Blueprint& device, const Step* step) {
    for (const ValueSpec& spec : device.schema()) {
      if (!spec.identity) continue;
      const auto [holder, added] =
          holders.try_emplace({spec.name, device.starting(spec.name)}, device.name());
      if (added || step == nullptr) continue;
      throw Error(Refusal::invalid,
                  fmt::format("{} and {} on {} would both have the {} {}", holder->second,
                              device.name(), bus.name(), spec.name, to_text(holder->first.second)),
                  fmt::format("{}.properties.{}", step->field, spec.name));
    }
  };
  for (const Unit* other : others) claim(other->blueprint(), nullptr);
  for (const Step* step : steps) claim(step->blueprint, step);
}

// Whoever has had a number keeps it, so that adding a device changes nothing for the others.
void Change::assign_numbers(const Blueprint& bus, const std::vector<Step*>& steps,
                            const std::vector<const Unit*>& others) {
  const auto numbering = numbering_of(bus, steps[0]->blueprint);
  if (!numbering) return;
  const auto property_of = [&](const Blueprint& member) {
    return numbering_of(bus, member).value().property;
  };
  std::set<Value> given;
  std::set<Value> in_use;  // A gateway may have moved a device since.
  for (const Unit* other : others) {
    const std::string property = property_of(other->blueprint());
    given.insert(other->blueprint().starting(property));
    in_use.insert(other->properties().get(property));
  }
  const auto lan = Lan::of(&bus);
  std::vector<Step*> unnumbered;
  for (Step* step : steps) {
    const std::string property = property_of(step->blueprint);
    if (lan) lan->configure(step->blueprint);
    if (step->in_place) in_use.insert(step->running->properties().get(property));
    if (step->saved != nullptr && step->saved->record.properties.contains(property)) {
      in_use.insert(step->saved->record.properties.find(property)->second);
    }
    step->blueprint.properties.contains(property)
        ? void(given.insert(step->blueprint.starting(property)))
        : unnumbered.push_back(step);
  }

  std::erase_if(unnumbered, [&](Step* step) {
    const std::string property = property_of(step->blueprint);
    const NamedValues* earlier = step->earlier_assignments();
    if (earlier == nullptr || !earlier->contains(property)) return false;
    const Value& value = earlier->find(property)->second;
    if (!numbering->offers(value) || !given.insert(value).second) return false;
    step->blueprint.assigned[property] = value;
    return true;
  });
  std::uint32_t number = 0;
  for (Step* step : unnumbered) {
    const std::string property = property_of(step->blueprint);
    Value value;
    do {
      if (++number > numbering->count) {
        throw Error(Refusal::exhausted,
                    fmt::format("{} has only {} values of {} to give out", bus.name(),
                                numbering->count, property),
                    step->field + ".bus");
      }
      value = numbering->value(number);
    } while (given.contains(value) || in_use.contains(value) || !numbering->offers(value));
    step->blueprint.assigned[property] = value;
  }
}

void Change::pick_bus_ports() {
  std::set<std::string> picked;
  for (auto& [name, step] : steps_) {
    const auto lan = Lan::of(&step.blueprint);
    if (!lan || !lan->needs_port()) continue;
    Blueprint& bus = step.blueprint;
    const NamedValues* earlier = step.earlier_assignments();
    in_field(step.field, [&] { lan->pick_port(farm_.loop(), bus, earlier); });
    picked.insert(name);
  }
  for (auto& [name, step] : steps_) {
    const std::string& bus = step.blueprint.identity->bus;
    if (picked.contains(bus)) {
      Lan::of(find(bus)).value().configure(step.blueprint);
      plan_state(step);
    }
    if (picked.contains(bus) || picked.contains(name)) plan_wires(step);
  }
}

std::set<std::string> Change::affected_buses() const {
  std::set<std::string> names;
  for (const std::string& name : removed_)
    names.insert(farm_.find(name)->blueprint().identity->bus);
  for (const auto& [name, step] : steps_) {
    names.insert(step.blueprint.identity->bus);
    if (step.running != nullptr) names.insert(step.running->blueprint().identity->bus);
  }
  return names;
}

}  // namespace wirefarm
