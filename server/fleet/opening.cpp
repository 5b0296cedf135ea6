#include <algorithm>

#include "devices/core/text.hpp"
#include "server/base/log.hpp"
#include "server/fleet/plan.hpp"
#include "server/unit/lan.hpp"
#include "server/unit/sockets.hpp"

namespace wirefarm {
namespace {

using Role = WireSpec::Role;

void pick_bus_ports(Farm& farm, Plan& plan) {
  std::map<std::string, Lan> picked;
  for (auto& [name, step] : plan.steps) {
    const auto lan = Lan::of(&step.blueprint);
    if (!lan || !lan->needs_port()) continue;
    Step& bus = step;
    in_field(bus.field,
             [&] { lan->pick_port(farm.loop(), bus.blueprint, bus.earlier_assignments()); });
    picked.emplace(name, Lan::of(&bus.blueprint).value());
  }
  for (auto& [name, step] : plan.steps) {
    const auto lan = picked.find(step.blueprint.identity->bus);
    if (lan != picked.end()) {
      lan->second.configure(step.blueprint);
      plan_state(step);
    }
    if (lan != picked.end() || picked.contains(name)) plan_wires({farm, plan}, step);
  }
}

// Fixed ports go first, so that the kernel does not pick one of them for somebody else. What was
// restored or moved comes after the rest, so that it is the one to lose a port that two want.
enum class Turn { asked_for, best_effort, moved, any_port };

Turn turn_of(const Step& step, const WireSpec& spec) {
  if (spec.url.address.port == 0) return Turn::any_port;
  if (Lan::was_moved(step.blueprint, spec)) return Turn::moved;
  return step.best_effort ? Turn::best_effort : Turn::asked_for;
}

void open(Farm& farm, const Plan& plan, const Step& step, Step::Arriving& wire) {
  const Blueprint& blueprint = step.blueprint;
  const Blueprint* bus = Outlook{farm, plan}.find(blueprint.identity->bus);
  wire.transport = make_transport(farm.services(), blueprint, bus, wire.spec, wire.id);
  try {
    wire.transport->listen();
  } catch (const Error& error) {
    const std::string message = fmt::format("{}: {}", blueprint.name(), error.what());
    // Where a gateway has moved a module to is no mistake in the fleet.
    if (step.best_effort || Lan::was_moved(blueprint, wire.spec)) return log_warning(message);
    const bool asked_for = wire.spec.role == Role::endpoint && !step.field.empty();
    throw Error(error.refusal(), message, asked_for ? step.field + ".endpoints" : step.field);
  }
}

// Off a bus, a module's address starts as that of its UDP endpoint.
void follow_endpoint(Step& step) {
  Blueprint& blueprint = step.blueprint;
  const auto& network = blueprint.model->network;
  if (!network || !blueprint.identity->bus.empty()) return;
  std::vector<const Transport*> transports;
  for (const Wire* wire : step.staying()) {
    if (wire->spec().port == network->port) transports.push_back(&wire->transport());
  }
  for (const Step::Arriving& wire : step.arriving) {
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

// A restart of thousands of devices should not bury the log.
void log_notes(const Plan& plan) {
  constexpr int most = 20;
  int count = 0;
  for (const auto& [name, step] : plan.steps) {
    for (const std::string& note : step.notes) {
      if (++count <= most) log_info(fmt::format("{}: {}", name, note));
    }
  }
  if (count > most) log_info(fmt::format("and {} more notes like these", count - most));
}

}  // namespace

void open_sockets(Farm& farm, Plan& plan) {
  pick_bus_ports(farm, plan);
  // An address that is given up may be one that is asked for.
  for (const auto& [name, unit] : plan.removed) {
    for (const auto& wire : unit->wires()) wire->set_listening(false);
  }
  for (const auto& [name, step] : plan.steps) {
    for (Wire* wire : step.leaving) wire->set_listening(false);
  }
  for (const Turn turn : {Turn::asked_for, Turn::best_effort, Turn::moved, Turn::any_port}) {
    for (auto& [name, step] : plan.steps) {
      for (Step::Arriving& wire : step.arriving) {
        if (wire.spec.role != Role::bus_tap && turn_of(step, wire.spec) == turn)
          open(farm, plan, step, wire);
      }
    }
  }
  for (auto& [name, step] : plan.steps) follow_endpoint(step);
  log_notes(plan);
}

void undo_opening(Plan& plan) {
  for (auto& [name, step] : plan.steps) step.arriving.clear();
  for (const auto& [name, unit] : plan.removed) unit->update_listening();
  for (const auto& [name, step] : plan.steps) {
    if (!step.leaving.empty()) step.running->update_listening();
  }
}

}  // namespace wirefarm
