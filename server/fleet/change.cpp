// The part of a Change that opens, commits and switches over.
#include "server/fleet/change.hpp"

#include <algorithm>

#include "devices/core/text.hpp"
#include "server/base/log.hpp"
#include "server/fleet/definitions.hpp"
#include "server/unit/lan.hpp"
#include "server/unit/sockets.hpp"

namespace wirefarm {
namespace {

using Role = WireSpec::Role;
using Source = ChangeRequest::Source;

// A restart of thousands of devices should not bury the log.
constexpr int max_logged_notes = 20;

void write_all(const Blueprint& blueprint, const State& state, storage::Batch& batch) {
  batch.emplace_back(storage::PutDefinition{blueprint.name(), encode(blueprint)});
  State(*blueprint.model, blueprint.schema()).write_changes(blueprint.name(), state, batch);
}

}  // namespace

ChangeSummary Change::apply() {
  // An address that is given up may be one that is asked for.
  std::vector<Unit*> disturbed;
  try {
    pick_bus_ports();
    for (const std::string& name : removed_) {
      disturbed.push_back(farm_.find(name));
      for (const auto& wire : disturbed.back()->wires()) wire->set_listening(false);
    }
    for (auto& [name, step] : steps_) {
      if (!step.leaving.empty()) disturbed.push_back(step.running);
      for (Wire* wire : step.leaving) wire->set_listening(false);
    }
    open_all();
    if (farm_.store().durable()) farm_.store().commit_now(writes());
  } catch (const Error&) {
    steps_.clear();
    for (Unit* unit : disturbed) unit->update_listening();
    throw;
  }

  if (request_.seed && !farm_.seed_is_fixed_) farm_.services().seed = *request_.seed;
  ChangeSummary summary{.removed = static_cast<std::uint32_t>(removed_.size())};
  const std::set<std::string> buses = affected_buses();
  take_down();
  std::vector<Step*> devices;
  for (auto& [name, step] : steps_) {
    step.blueprint.is_bus() ? bring_up(step, summary) : devices.push_back(&step);
  }
  for (Step* step : devices) bring_up(*step, summary);
  for (const std::string& name : buses) {
    if (Unit* bus = farm_.find(name)) Lan::follow_members(*bus);
  }
  farm_.faults().remove_orphans();
  for (const auto& [end, link] : link_changes_) {
    link ? void(farm_.links_[end] = *link) : void(farm_.links_.erase(end));
  }
  if (request_.replace_fleet_faults) {
    farm_.faults().replace_fleet_faults(std::move(request_.faults));
  } else {
    for (FaultPlan& fault : request_.faults) farm_.faults().add(std::move(fault));
  }
  farm_.loop().settle();
  return summary;
}

// Fixed ports go first, so that the kernel does not pick one of them for somebody else. What was
// restored or moved comes after the rest, so that it is the one to lose a port that two want.
void Change::open_all() {
  for (const int round : {0, 1, 2, 3}) {
    for (auto& [name, step] : steps_) {
      for (Arriving& wire : step.arriving) {
        const bool fixed = wire.spec.url.address.port != 0;
        const bool moved = Lan::was_moved(step.blueprint, wire.spec);
        if (round == (!fixed ? 3 : moved ? 2 : step.restored ? 1 : 0)) open(step, wire);
      }
    }
  }
  int notes = 0;
  for (auto& [name, step] : steps_) {
    follow_endpoint(step);
    for (const std::string& note : step.notes) {
      if (++notes <= max_logged_notes) log_info(fmt::format("{}: {}", name, note));
    }
  }
  if (notes > max_logged_notes) {
    log_info(fmt::format("and {} more notes like these", notes - max_logged_notes));
  }
}

void Change::open(Step& step, Arriving& wire) {
  const Blueprint& blueprint = step.blueprint;
  if (wire.spec.role == Role::bus_tap) return;
  wire.transport = make_transport(farm_.services(), blueprint, find(blueprint.identity->bus),
                                  wire.spec, wire.id);
  try {
    wire.transport->listen();
  } catch (const Error& error) {
    const std::string message = fmt::format("{}: {}", blueprint.name(), error.what());
    // Where a gateway has moved a module to is no mistake in the fleet.
    if (step.restored || Lan::was_moved(blueprint, wire.spec)) return log_warning(message);
    const bool asked_for = wire.spec.role == Role::endpoint && !step.field.empty();
    throw Error(error.refusal(), message, asked_for ? step.field + ".endpoints" : step.field);
  }
}

// Off a bus, a module's address starts as that of its UDP endpoint.
void Change::follow_endpoint(Step& step) {
  Blueprint& blueprint = step.blueprint;
  const auto& network = blueprint.model->network;
  if (!network || !blueprint.identity->bus.empty()) return;
  std::vector<const Transport*> transports;
  for (std::size_t index = 0; step.in_place && index < step.running->wires().size(); ++index) {
    const Wire& wire = *step.running->wires()[index];
    if (wire.spec().port == network->port && std::ranges::count(step.leaving, &wire) == 0) {
      transports.push_back(&wire.transport());
    }
  }
  for (const Arriving& wire : step.arriving) {
    if (wire.spec.port == network->port) transports.push_back(wire.transport.get());
  }
  const auto socket = std::ranges::find_if(transports, &Transport::carries_datagrams);
  const SocketAddress address = socket != transports.end() ? (*socket)->address() : SocketAddress();
  if (!address.ipv4() || address.port == 0) return;
  blueprint.assigned[network->ip_property] = format_ipv4(*address.ipv4());
  blueprint.assigned[network->port_property] = std::int64_t{address.port};
  std::erase_if(blueprint.assigned,
                [&](auto& value) { return blueprint.properties.contains(value.first); });
  plan_state(step);
}

storage::Batch Change::writes() const {
  storage::Batch batch;
  for (const std::string& name : removed_) {
    if (request_.source != Source::fleet) {
      batch.emplace_back(storage::EraseRecord{name});
      continue;
    }
    Blueprint retired = farm_.find(name)->blueprint();
    retired.origin = Origin::retired;
    batch.emplace_back(storage::PutDefinition{name, encode(retired)});
  }
  for (const auto& [name, step] : steps_) write(step, batch);
  for (const auto& [end, link] : link_changes_) {
    batch.emplace_back(storage::EraseRecord{link_key(end)});
    if (link && link->a == end && link->origin != Origin::file) {
      batch.emplace_back(storage::PutDefinition{link_key(end), encode(*link)});
    }
  }
  return batch;
}

// Only what differs is written, so that a restart with nothing new costs nothing.
void Change::write(const Step& step, storage::Batch& batch) const {
  const Blueprint& blueprint = step.blueprint;
  const std::string& name = blueprint.name();
  if (step.in_place) {
    const Blueprint& old = step.running->blueprint();
    if (!old.same_as(blueprint) || old.origin != blueprint.origin) {
      batch.emplace_back(storage::PutDefinition{name, encode(blueprint)});
    }
    step.running->state().write_changes(name, *step.state, batch);
    return;
  }
  if (step.saved != nullptr && request_.source != Source::snapshot) {
    storage::Blob definition = encode(blueprint);
    if (definition != step.saved->record.definition) {
      batch.emplace_back(storage::PutDefinition{name, std::move(definition)});
    }
    State stored(*blueprint.model, blueprint.schema());
    for (const std::string& misfit : stored.load(step.saved->record)) {
      batch.emplace_back(storage::PutProperty{name, misfit});
    }
    stored.write_changes(name, *step.state, batch);
    return;
  }
  if (request_.source != Source::start || request_.saved.contains(name)) {
    batch.emplace_back(storage::EraseRecord{name});
  }
  write_all(blueprint, *step.state, batch);
}

void Change::take_down() {
  std::vector<Unit*> going;
  for (const std::string& name : removed_) going.push_back(farm_.find(name));
  for (auto& [name, step] : steps_) {
    if (step.rebuilt) going.push_back(std::exchange(step.running, nullptr));
  }
  for (Unit* unit : going) {
    unit->shut_down();
    for (const auto& member : Unit::Members(unit->members()))
      member.second->seat().move_to(nullptr);
  }
  farm_.loop().settle();
  farm_.store().drain();
  for (const Unit* unit : going) farm_.units_.erase(std::string(unit->name()));
}

void Change::bring_up(Step& step, ChangeSummary& summary) {
  const std::string name = step.blueprint.name();
  Unit* const bus = farm_.find(step.blueprint.identity->bus);
  Unit* unit = step.running;
  const bool restart = request_.source == Source::snapshot;
  if (step.in_place) {
    const bool same =
        unit->blueprint().same_as(step.blueprint) && step.leaving.empty() && step.arriving.empty();
    ++(same ? summary.unchanged : summary.updated);
    for (const Wire* wire : step.leaving) unit->ports().remove(*wire);
    if (unit->bus() != bus) unit->seat().move_to(nullptr);
    unit->update(std::move(step.blueprint), *step.state, restart);
  } else {
    ++(step.rebuilt ? summary.updated : summary.created);
    if (!step.rebuilt) farm_.services().findings.forget(name);
    auto made =
        std::make_unique<Unit>(farm_.services(), std::move(step.blueprint), std::move(*step.state));
    unit = farm_.units_.emplace_hint(farm_.units_.end(), name, std::move(made))->second.get();
  }

  unit->seat().move_to(bus);
  for (Arriving& wire : step.arriving) {
    if (wire.spec.role == Role::bus_tap) {
      wire.transport =
          make_bus_tap(bus->name(), [unit](ByteView frame) { unit->seat().transmit(frame); });
    }
    unit->ports().add(wire.spec, std::move(wire.id), std::move(wire.transport));
  }
  if (!step.in_place) unit->start();
  farm_.faults().match(*unit);
}

}  // namespace wirefarm
