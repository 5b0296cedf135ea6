#include "server/fleet/export.hpp"

#include "devices/core/named.hpp"
#include "devices/core/text.hpp"
#include "server/faults/read_plans.hpp"
#include "server/fleet/definitions.hpp"
#include "server/messages/values.hpp"
#include "server/unit/lan.hpp"
#include "server/unit/sockets.hpp"
#include "wirefarm/state/v1/state.pb.h"

namespace wirefarm {
namespace {

using Role = WireSpec::Role;
using Units = std::map<std::string, Unit*, NaturalOrder>;

constexpr std::size_t max_export_size = std::size_t{64} << 20;

// The unit, and all with power that it reaches without going through `port`, or through sockets.
Units within_reach(const Farm& farm, Unit& first, PortId port, std::vector<Link>& links) {
  Units found{{first.name(), &first}};
  for (std::vector waiting{&first}; !waiting.empty();) {
    const Unit& unit = *waiting.back();
    waiting.pop_back();
    const auto reach = [&](Unit* other) {
      if (other == nullptr || !other->powered() || Lan::of(&other->blueprint())) return;
      if (found.emplace(other->name(), other).second) waiting.push_back(other);
    };
    bool needs_bus = true;
    for (const auto& wire : unit.wires()) {
      const WireSpec& spec = wire->spec();
      if (&unit == &first && spec.port == port) {
        needs_bus = needs_bus && spec.role != Role::bus_tap;
      } else if (spec.role == Role::link) {
        links.push_back({unit.name() + '.' + wire->place()->port, spec.url.name});
        reach(farm.find(split_end(spec.url.name).first));
      }
    }
    if (needs_bus) reach(unit.bus());
    if (Lan::of(&unit.blueprint())) continue;
    for (const auto& member : unit.members()) reach(member.second);
  }
  return found;
}

// Unlike a snapshot, this has what is lost with the power.
state::v1::SavedUnit save(Unit& unit, const Units& others) {
  Blueprint blueprint = unit.blueprint();
  blueprint.timing = unit.keeps_delays() ? Timing::real : Timing::instant;
  Identity identity = *blueprint.identity;
  if (!others.contains(identity.bus)) identity.bus.clear();
  blueprint.identity = std::make_shared<Identity>(identity);
  state::v1::SavedUnit saved;
  saved.set_definition(std::string(as_text(encode(blueprint))));
  unit.refresh();
  for (const ValueSpec* spec : unit.properties().differences(Values(blueprint.schema())))
    (*saved.mutable_properties()->mutable_fields())[spec->name] =
        to_proto(unit.properties().get(*spec));
  for (const Memory& memory : unit.state().memories) {
    state::v1::Page& page = *saved.add_pages();
    page.set_memory(memory.spec().name);
    page.set_data(std::string(as_text(memory.read(0, memory.spec().size))));
  }
  return saved;
}

State load(const Blueprint& blueprint, const state::v1::SavedUnit& saved) {
  State state(*blueprint.model, blueprint.schema());
  for (const auto& [name, value] : from_proto(saved.properties())) {
    const ValueSpec& spec = blueprint.schema().resolve("property", name);
    state.properties.set(spec, coerce(spec, value));
  }
  const auto& specs = blueprint.model->memories;
  for (const state::v1::Page& page : saved.pages()) {
    Memory& memory = state.memories[&resolve_name(specs, "memory", page.memory()) - specs.data()];
    if (!memory.holds(0, page.data().size())) throw Error(page.memory() + " is too large");
    memory.write(0, as_bytes(page.data()));
  }
  return state;
}

std::set<std::string> models_of(const Units& units) {
  std::set<std::string> names;
  for (const auto& [name, unit] : units) {
    names.insert(fold_name(unit->model().name));
    if (const Model* lender = unit->blueprint().lender()) names.insert(fold_name(lender->name));
  }
  return names;
}

bool may_act(const Fault& fault, const FaultSet& set) { return set.may_strike(fault); }
bool may_act(const LiveRule& rule, const RuleSet& /*set*/) {
  return rule.open && !rule.is_handler &&
         !(rule.trigger.count && rule.hits >= *rule.trigger.count * rule.units.size());
}

template <class Item, class List>
void list_in_force(const Book<Item>& book, const Units& units, List& list) {
  for (const Item& item : book.all()) {
    for (const auto& unit : units) {
      const auto set = item.units.find(unit.first);
      if (set == item.units.end() || !item.endpoint.empty() || !may_act(item, *set->second))
        continue;
      auto& message = *list.Add() = *item.message;
      message.set_id(item.id);
      message.set_target(unit.first);
      message.clear_start();
    }
  }
}

template <class Item, class List>
void put_in_force(Book<Item>& book, const List& list) {
  for (auto message : list) {
    message.clear_id();
    auto plan = read_plan(message, "");
    plan.only_for = std::make_shared<Aim::Names>(Aim::Names{message.target()});
    book.add(std::move(plan));
  }
}

std::string find_obstacle(const Farm& farm, const Units& units) {
  for (const auto& [name, unit] : units) {
    if (unit->blueprint().proxy) return name + " is real hardware";
    if (Lan::of(&unit->blueprint())) return name + " is made of the host's sockets";
    for (const LiveRule& rule : farm.rules().all()) {
      if (rule.is_handler && rule.units.contains(name)) return "a handler answers for " + name;
    }
  }
  return {};
}

void plug(Unit& unit, const WireSpec& spec, std::unique_ptr<Transport> transport) {
  unit.ports().add(spec, wire_id(unit.blueprint(), spec, {}), std::move(transport));
}

void seat(const Farm& farm, Unit& unit) {
  Unit* bus = farm.find(unit.blueprint().identity->bus);
  if (bus == nullptr || !bus->model().bus) return;
  unit.seat().move_to(bus);
  if (!bus->model().bus->carries_main_port) return;
  plug(unit, {0, {.name = bus->name()}, Role::bus_tap},
       make_bus_tap(bus->name(), [&unit](ByteView frame) { unit.seat().transmit(frame); }));
}

}  // namespace

bool is_proxy(const Unit& unit) { return unit.blueprint().proxy != nullptr; }

v1::ExportDeviceResponse export_unit(Farm& farm, Unit& unit, PortId port) {
  if (!unit.powered()) throw Error(Refusal::precondition, unit.name() + " has no power");
  std::vector<Link> ends;
  const Units units = within_reach(farm, unit, port, ends);
  state::v1::Snapshot snapshot;
  std::size_t size = 0;
  for (const auto& each : units) {
    size += (*snapshot.add_units() = save(*each.second, units)).ByteSizeLong();
    if (size <= max_export_size) continue;
    throw Error(Refusal::exhausted, fmt::format("{} and what it is wired to hold over {} MiB",
                                                unit.name(), max_export_size >> 20));
  }
  for (const Link& end : ends)
    snapshot.add_units()->set_definition(std::string(as_text(encode(end))));
  const std::set<std::string> models = models_of(units);
  for (const Catalogue::Item& model : farm.catalogue().models()) {
    if (model.origin && models.contains(fold_name(model.name)))
      snapshot.add_models(std::string(as_text(encode(model))));
  }
  v1::ExportDeviceResponse exported;
  exported.set_name(unit.name());
  exported.set_state(snapshot.SerializeAsString());
  exported.set_obstacle(find_obstacle(farm, units));
  list_in_force(farm.faults(), units, *exported.mutable_faults());
  list_in_force(farm.rules(), units, *exported.mutable_rules());
  return exported;
}

Unit& import_units(Farm& farm, const v1::ExportDeviceResponse& exported) {
  state::v1::Snapshot snapshot;
  if (!snapshot.ParseFromString(exported.state())) throw Error("the exported device is damaged");
  for (const std::string& model : snapshot.models())
    farm.catalogue().put(decode_model(as_bytes(model)).first, Origin::created);
  for (const state::v1::SavedUnit& saved : snapshot.units()) {
    std::vector<std::string> losses;
    auto definition = decode_definition(farm.catalogue(), as_bytes(saved.definition()), losses);
    if (const Link* end = std::get_if<Link>(&definition)) {
      const auto [name, port] = split_end(end->a);
      Unit& unit = farm.get(name, Farm::Kind::device);
      plug(unit, {resolve_port(unit.model(), port), {.name = end->b}, Role::link},
           make_link(farm.services().patch_panel, end->a, end->b));
      continue;
    }
    Blueprint& blueprint = std::get<Blueprint>(definition);
    if (!can_run(blueprint)) throw Error("the exported device lacks its model");
    blueprint.origin = Origin::created;
    State state = load(blueprint, saved);
    Unit& unit = farm.add(std::move(blueprint), std::move(state));
    for (const WireSpec& endpoint : unit.blueprint().endpoints)
      plug(unit, endpoint, make_unplugged());
  }
  for (const auto& unit : farm.units()) seat(farm, *unit.second);
  return farm.get(exported.name(), Farm::Kind::either);
}

void start_imported(Farm& farm, const v1::ExportDeviceResponse& exported) {
  for (const Farm::Kind kind : {Farm::Kind::bus, Farm::Kind::device}) {
    for (Unit* unit : farm.select({}, kind)) {
      const State state = unit->state();
      unit->start();
      farm.loop().settle();
      // A user's model may set things up at power-on that have changed since.
      if (!unit->model().built_in) unit->update(unit->blueprint(), state, false);
    }
  }
  put_in_force(farm.faults(), exported.faults());
  put_in_force(farm.rules(), exported.rules());
  farm.loop().settle();
}

}  // namespace wirefarm
