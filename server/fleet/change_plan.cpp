// The part of a Change that works out what is to happen.
#include <algorithm>

#include "devices/core/named.hpp"
#include "server/base/log.hpp"
#include "server/fleet/change.hpp"
#include "server/fleet/inheritance.hpp"
#include "server/unit/lan.hpp"
#include "server/unit/sockets.hpp"

namespace wirefarm {
namespace {

using Role = WireSpec::Role;
using Source = ChangeRequest::Source;

}  // namespace

const NamedValues* Change::Step::earlier_assignments() const {
  if (running != nullptr && running->blueprint().model == blueprint.model)
    return &running->blueprint().assigned;
  return saved != nullptr ? &saved->blueprint.assigned : nullptr;
}

Change::Change(Farm& farm, ChangeRequest request)
    : farm_(farm),
      request_(std::move(request)),
      removed_(request_.remove.begin(), request_.remove.end()) {
  // With nothing in flight, what a device holds is what the database holds.
  farm_.loop().settle();
  farm_.store().drain();

  std::size_t total = farm_.units().size() - removed_.size();
  for (ChangeRequest::Put& put : request_.put) {
    if (steps_.contains(put.blueprint.name())) {
      throw Error(Refusal::invalid,
                  fmt::format("the name {} is used twice", quote(put.blueprint.name())),
                  put.field + ".name");
    }
    total += add_step(std::move(put)).running == nullptr ? 1 : 0;
  }
  request_.put = {};
  Farm::check_size(total);
  if (request_.keep_fleet_faults) farm_.faults().add_fleet_faults_to(request_.faults);
  plan_links();
  plan_buses();
  for (auto& [name, step] : steps_) {
    plan_state(step);
    plan_wires(step);
  }
  check_addresses();
  check_faults();
}

Change::Step& Change::add_step(ChangeRequest::Put put) {
  const std::string name = put.blueprint.name();
  Step& step = steps_.emplace(name, Step{std::move(put)}).first->second;
  Blueprint& blueprint = step.blueprint;
  step.running = farm_.find(name);
  const auto saved = request_.saved.find(name);
  if (saved != request_.saved.end() && saved->second.blueprint.model == blueprint.model) {
    step.saved = &saved->second;
  }

  blueprint.assigned.clear();
  if (blueprint.model->identity != nullptr) {
    // From the name alone, so that a gateway's list of devices holds whatever the seed.
    blueprint.assigned = blueprint.model->identity(Random(0, name).next());
    std::erase_if(blueprint.assigned,
                  [&](auto& value) { return blueprint.properties.contains(value.first); });
  }
  if (step.running == nullptr) return step;

  const Blueprint& old = step.running->blueprint();
  step.rebuilt = old.needs_rebuild_for(blueprint);
  step.in_place = !step.rebuilt;
  if (step.in_place && Lan::of(&old)) blueprint.assigned = old.assigned;
  if (old.origin == Origin::file && old.model == blueprint.model) {
    blueprint.origin = Origin::file;
    blueprint.file_properties = old.file_properties;
    if (!old.file_properties && old.properties != blueprint.properties) {
      blueprint.file_properties = std::make_shared<NamedValues>(old.properties);
    }
  }
  return step;
}

// Has a running unit planned again, because something that it depends on changes.
void Change::touch(const std::string& name) {
  const Unit* unit = farm_.find(name);
  if (unit == nullptr || steps_.contains(name) || removed_.contains(name)) return;
  add_step({unit->blueprint()});
}

void Change::plan_links() {
  const auto unplug_all = [&](const Unit& unit) {
    for (const PortSpec& port : unit.model().ports)
      unplug(fmt::format("{}.{}", unit.name(), port.name));
  };
  for (const std::string& end : request_.remove_links) unplug(end);
  for (const std::string& name : removed_) unplug_all(*farm_.find(name));
  for (const auto& [name, step] : steps_) {
    if (step.rebuilt && step.running->blueprint().model != step.blueprint.model)
      unplug_all(*step.running);
  }
  for (const ChangeRequest::PutLink& put : request_.put_links) {
    try {
      in_field(put.field, [&] { plug(put); });
    } catch (const Error& error) {
      if (!put.restored) throw;
      if (error.refusal() == Refusal::already_exists) continue;  // The file has it now.
      log_warning(fmt::format("the link from {} is not restored: {}", put.link.a, error.what()));
    }
  }
  for (const auto& change : link_changes_) touch(split_end(change.first).first);
}

void Change::plug(const ChangeRequest::PutLink& put) {
  Link link{in_field("a", [&] { return resolve_end(put.link.a); }),
            in_field("b", [&] { return resolve_end(put.link.b); }), put.link.origin};
  if (link.a == link.b) throw Error("a link needs two different ports");

  // A fleet may name a link that is there already. One of the file's stays the file's.
  const auto old = farm_.links().find(link.a);
  if (old != farm_.links().end() && (old->second.a == link.b || old->second.b == link.b) &&
      request_.source != Source::call) {
    if (old->second.origin == Origin::file) link.origin = Origin::file;
    if (link_at(link.a) == &old->second) unplug(link.a);
  }
  for (const std::string& end : {link.a, link.b}) {
    if (link_at(end) != nullptr) throw Error(Refusal::already_exists, end + " already has a link");
  }
  link_changes_[link.a] = link_changes_[link.b] = link;
}

void Change::unplug(std::string_view end) {
  const Link* link = link_at(end);
  if (link == nullptr) return;
  for (const std::string& either : {link->a, link->b}) link_changes_[either].reset();
}

std::string Change::resolve_end(const std::string& end) const {
  const auto [name, port] = split_end(trim(end));
  const Blueprint* device = find(name);
  if (device == nullptr || device->is_bus()) throw unknown(name, false);
  return fmt::format("{}.{}", name, device->model->ports[resolve_port(*device->model, port)].name);
}

void Change::plan_state(Step& step) {
  const Blueprint& next = step.blueprint;
  Inheritance inheritance{next.starting_state()};
  if (step.saved != nullptr) {
    inheritance =
        inherit(next, step.saved->blueprint, step.saved->record, request_.source == Source::start);
  } else if (step.in_place) {
    inheritance = inherit(next, step.running->blueprint(), step.running->state());
  } else if (step.running != nullptr && step.running->blueprint().model == next.model) {
    inheritance = inherit(next, step.running->blueprint(), step.running->state().save(), false);
  }
  step.state = std::move(inheritance.state);
  step.notes = std::move(inheritance.notes);
}

void Change::plan_wires(Step& step) {
  const Blueprint& blueprint = step.blueprint;
  std::vector<WireSpec> wanted;
  if (const auto lan = Lan::of(&blueprint)) {
    wanted = lan->broadcast_sockets(step.in_place ? step.running : nullptr);
  }
  if (const Blueprint* bus = find(blueprint.identity->bus)) {
    if (const auto lan = Lan::of(bus))
      wanted = lan->member_sockets(blueprint, step.state->properties);
    if (bus->model->bus->carries_main_port)
      wanted.push_back({0, {.name = bus->name()}, Role::bus_tap});
  }
  wanted.insert(wanted.end(), blueprint.endpoints.begin(), blueprint.endpoints.end());
  for (PortId port = 0; port < blueprint.model->ports.size(); ++port) {
    const std::string end =
        fmt::format("{}.{}", blueprint.name(), blueprint.model->ports[port].name);
    if (const Link* link = link_at(end)) {
      wanted.push_back({port, {.name = link->a == end ? link->b : link->a}, Role::link});
    }
  }

  std::vector<std::string> ids;
  step.leaving.clear();
  step.arriving.clear();
  for (std::size_t index = 0; step.running != nullptr && index < step.running->wires().size();
       ++index) {
    Wire& wire = *step.running->wires()[index];
    const auto kept = std::ranges::find(wanted, wire.spec());
    if (!step.in_place || kept == wanted.end() ||
        wire.place()->endpoint == request_.close_endpoint) {
      step.leaving.push_back(&wire);
    } else {
      wanted.erase(kept);
      ids.push_back(wire.place()->endpoint);
    }
  }
  for (const WireSpec& spec : wanted) {
    ids.push_back(wire_id(blueprint, spec, ids));
    step.arriving.push_back({spec, ids.back()});
  }
}

// The host would refuse these too, but `check` opens nothing, and could not name both.
void Change::check_addresses() const {
  std::map<std::string, const std::string*> users;
  for (const auto& [name, step] : steps_) {
    for (const Arriving& wire : step.arriving) {
      const auto url = exclusive_claim(step.blueprint, wire.spec, wire.id);
      if (!url || step.restored) continue;
      const auto [user, added] = users.try_emplace(to_string(*url), &name);
      if (added) continue;
      throw Error(Refusal::invalid,
                  fmt::format("{} and {} both want {}", *user->second, name, user->first),
                  step.field + ".endpoints");
    }
  }
}

void Change::check_faults() const {
  farm_.faults().check_room(request_.faults, request_.replace_fleet_faults);
  if (request_.faults.empty() || request_.faults_checked) return;
  FaultPlan::Candidates everything;
  for (const Blueprint* blueprint : all()) {
    const Blueprint* bus = find(blueprint->identity->bus);
    everything.push_back(blueprint->as_candidate(bus != nullptr ? bus->model.get() : nullptr));
  }
  for (const FaultPlan& fault : request_.faults) {
    if (fault.field.empty()) continue;  // It is in force already.
    in_field(fault.field, [&] {
      fault.check(everything);
      if (fault.endpoint.empty()) return;
      const std::vector<std::string> ids = wire_ids(std::string(*fault.target.only_name()));
      if (std::ranges::count(ids, fault.endpoint) > 0) return;
      throw Error(Refusal::not_found, unknown_name("endpoint", fault.endpoint, ids), "target");
    });
  }
}

const Blueprint* Change::find(std::string_view name) const {
  if (name.empty() || removed_.contains(name)) return nullptr;
  if (const auto step = steps_.find(name); step != steps_.end()) return &step->second.blueprint;
  const Unit* unit = farm_.find(name);
  return unit != nullptr ? &unit->blueprint() : nullptr;
}

std::vector<const Blueprint*> Change::all() const {
  std::vector<const Blueprint*> blueprints;
  for (const auto& [name, step] : steps_) blueprints.push_back(&step.blueprint);
  for (const auto& [name, unit] : farm_.units()) {
    if (!steps_.contains(name) && !removed_.contains(name))
      blueprints.push_back(&unit->blueprint());
  }
  return blueprints;
}

std::vector<std::string> Change::wire_ids(const std::string& owner) const {
  std::vector<std::string> ids;
  const auto step = steps_.find(owner);
  if (step != steps_.end()) {
    for (const Arriving& wire : step->second.arriving) ids.push_back(wire.id);
  }
  if (const Unit* unit = farm_.find(owner)) {
    for (const auto& wire : unit->wires()) {
      if (step != steps_.end() && std::ranges::count(step->second.leaving, wire.get()) > 0)
        continue;
      ids.push_back(wire->place()->endpoint);
    }
  }
  return ids;
}

const Link* Change::link_at(std::string_view end) const {
  if (const auto changed = link_changes_.find(end); changed != link_changes_.end()) {
    return changed->second ? &*changed->second : nullptr;
  }
  const auto existing = farm_.links().find(end);
  return existing != farm_.links().end() ? &existing->second : nullptr;
}

Error Change::unknown(std::string_view name, bool bus) const {
  std::vector<std::string> names;
  for (const Blueprint* blueprint : all()) {
    if (blueprint->is_bus() == bus) names.push_back(blueprint->name());
  }
  return {Refusal::not_found, unknown_name(bus ? "bus" : "device", name, names)};
}

}  // namespace wirefarm
