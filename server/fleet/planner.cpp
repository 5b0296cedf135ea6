#include <algorithm>

#include "devices/core/text.hpp"
#include "server/fleet/plan.hpp"
#include "server/fleet/proxies.hpp"
#include "server/unit/lan.hpp"
#include "server/unit/sockets.hpp"

namespace wirefarm {
namespace {

using Role = WireSpec::Role;
using Source = ChangeRequest::Source;

// From the name alone, so that a gateway's list of devices holds whatever the seed.
NamedValues identity_of(const Blueprint& blueprint) {
  if (blueprint.model->identity == nullptr) return {};
  NamedValues values = blueprint.model->identity(Random(0, blueprint.name()).next());
  std::erase_if(values, [&](auto& value) { return blueprint.properties.contains(value.first); });
  return values;
}

void follow_on(const Blueprint& old, Step& step) {
  Blueprint& blueprint = step.blueprint;
  step.action = old.needs_rebuild_for(blueprint) ? Step::Action::rebuild : Step::Action::update;
  if (step.in_place() && (old.model != blueprint.model || old.lender() != blueprint.lender()))
    step.action = Step::Action::replace_model;
  if (step.in_place() && Lan::of(&old)) blueprint.assigned = old.assigned;
  if (old.origin != Origin::file || blueprint.origin == Origin::file ||
      !old.is_same_kind(blueprint))
    return;
  blueprint.origin = Origin::file;
  blueprint.file_properties = old.file_properties;
  if (!old.file_properties && old.properties != blueprint.properties)
    blueprint.file_properties = std::make_shared<NamedValues>(old.properties);
}

Step& add_step(const Farm& farm, ChangeRequest::Put put, Plan& plan) {
  const auto [entry, added] = plan.steps.try_emplace(put.blueprint.name());
  if (!added) {
    throw Error(Refusal::invalid, fmt::format("the name {} is used twice", quote(entry->first)),
                put.field + ".name");
  }
  Step& step = entry->second = {std::move(put)};
  step.blueprint.assigned = identity_of(step.blueprint);
  step.running = farm.find(entry->first);
  if (step.running != nullptr) follow_on(step.running->blueprint(), step);
  return step;
}

void attach_past(const Plan& plan, Step& step) {
  const auto saved = plan.saved.find(step.blueprint.name());
  const bool has_past = saved != plan.saved.end();
  step.rows = !has_past && plan.source == Source::start ? Step::Rows::none : Step::Rows::stale;
  if (!has_past || !saved->second.blueprint.is_same_kind(step.blueprint)) return;
  step.saved = &saved->second;
  if (plan.source != Source::snapshot) step.rows = Step::Rows::saved;
  if (plan.source == Source::snapshot && step.action == Step::Action::update)
    step.action = Step::Action::restart;
}

// A running unit is planned again if its links change or its bus goes.
void add_dependants(const Farm& farm, Plan& plan) {
  const auto add = [&](const Unit* unit) {
    if (unit != nullptr && !plan.covers(unit->name())) add_step(farm, {unit->blueprint()}, plan);
  };
  for (const auto& [end, link] : plan.links) add(farm.find(split_end(end).first));
  for (const Unit* bus : plan.going()) {
    for (const auto& [name, member] : bus->members()) add(member);
  }
}

std::vector<WireSpec> wanted_wires(const Outlook& outlook, const Step& step) {
  const Blueprint& blueprint = step.blueprint;
  std::vector<WireSpec> wanted;
  if (const auto lan = Lan::of(&blueprint))
    wanted = lan->broadcast_sockets(step.in_place() ? step.running : nullptr);
  if (const Blueprint* bus = outlook.find(blueprint.identity->bus)) {
    if (const auto lan = Lan::of(bus))
      wanted = lan->member_sockets(blueprint, step.state->properties);
    if (bus->model->bus->carries_main_port)
      wanted.push_back({0, {.name = bus->name()}, Role::bus_tap});
  }
  wanted.insert(wanted.end(), blueprint.endpoints.begin(), blueprint.endpoints.end());
  for (PortId port = 0; port < blueprint.model->ports.size(); ++port) {
    const std::string end = blueprint.name() + '.' + blueprint.model->ports[port].name;
    if (const Link* link = outlook.link_at(end))
      wanted.push_back({port, {.name = link->a == end ? link->b : link->a}, Role::link});
  }
  return wanted;
}

// The host would refuse these too, but `check` opens nothing, and could not name both.
void check_claims(const Plan& plan) {
  std::map<std::string, const std::string*> users;
  for (const auto& [name, step] : plan.steps) {
    for (const Step::Arriving& wire : step.arriving) {
      const auto url = exclusive_claim(step.blueprint, wire.spec, wire.id);
      if (!url || step.best_effort) continue;
      const auto [user, added] = users.try_emplace(to_string(*url), &name);
      if (added) continue;
      throw Error(Refusal::invalid,
                  fmt::format("{} and {} both want {}", *user->second, name, user->first),
                  step.field + ".endpoints");
    }
  }
}

void check_endpoint(const Outlook& outlook, const std::string& owner, const std::string& id) {
  const auto step = outlook.plan.steps.find(owner);
  if (step == outlook.plan.steps.end())
    return in_field("target", [&] { outlook.farm.endpoint(id); });
  std::vector<std::string> ids;
  for (const Step::Arriving& wire : step->second.arriving) ids.push_back(wire.id);
  for (const Wire* wire : step->second.staying()) ids.push_back(wire->place()->endpoint);
  if (std::ranges::count(ids, id) == 0)
    throw Error(Refusal::not_found, unknown_name("endpoint", id, ids), "target");
}

void check_aims(const Outlook& outlook) {
  if (outlook.plan.faults.empty() && outlook.plan.rules.empty()) return;
  Candidates everything;
  for (const Blueprint* blueprint : outlook.all()) {
    const Blueprint* bus = outlook.find(blueprint->identity->bus);
    everything.push_back(blueprint->as_candidate(bus != nullptr ? bus->model.get() : nullptr));
  }
  const auto check = [&](const auto& each) {
    if (each.field.empty()) return;  // It is in force already.
    in_field(each.field, [&] {
      each.check(everything);
      if (!each.endpoint.empty())
        check_endpoint(outlook, std::string(*each.target.only_name()), each.endpoint);
    });
  };
  std::ranges::for_each(outlook.plan.faults, check);
  std::ranges::for_each(outlook.plan.rules, check);
}

}  // namespace

Plan make_plan(const Farm& farm, ChangeRequest request) {
  follow_models(farm, request);
  Plan plan{std::move(request)};
  for (const std::string& name : plan.remove) plan.removed[name] = farm.find(name);
  std::size_t total = farm.units().size() - plan.removed.size();
  for (ChangeRequest::Put& put : std::exchange(plan.put, {})) {
    Step& step = add_step(farm, std::move(put), plan);
    attach_past(plan, step);
    total += step.running == nullptr ? 1 : 0;
  }
  Farm::check_size(total);
  check_proxies(farm, plan);

  plan_links(farm, plan);
  add_dependants(farm, plan);
  plan_addresses(farm, plan);
  for (auto& [name, step] : plan.steps) {
    plan_state(step);
    plan_wires({farm, plan}, step);
  }
  check_claims(plan);
  farm.faults().check_room(plan.faults, plan.replaces_the_fleets());
  farm.rules().check_room(plan.rules, plan.replaces_the_fleets());
  if (!plan.aims_checked) check_aims({farm, plan});
  finish_models(farm, plan);
  return plan;
}

void plan_stored(const Farm& farm, ChangeRequest fleet, Plan& plan) {
  std::erase_if(fleet.put, [](const auto& put) { return !put.best_effort; });
  std::erase_if(fleet.put_links, [](const auto& put) { return !put.best_effort; });
  const bool brings_more = !fleet.put.empty() || !fleet.put_links.empty();
  static_cast<ChangeRequest&>(plan) = std::move(fleet);
  for (ChangeRequest::Put& put : std::exchange(plan.put, {})) add_step(farm, std::move(put), plan);
  Farm::check_size(plan.steps.size());
  for (auto& [name, step] : plan.steps) {
    attach_past(plan, step);
    // A member gets back the address that it had, and not the one that was free.
    if (!step.blueprint.identity->bus.empty())
      step.blueprint.assigned = identity_of(step.blueprint);
  }
  plan_links(farm, plan);
  plan_addresses(farm, plan);
  for (auto& [name, step] : plan.steps) {
    plan_state(step);
    if (brings_more || !step.blueprint.identity->bus.empty()) plan_wires({farm, plan}, step);
  }
  if (brings_more) check_aims({farm, plan});
  finish_models(farm, plan);
}

void plan_wires(const Outlook& outlook, Step& step) {
  std::vector<WireSpec> wanted = wanted_wires(outlook, step);
  std::vector<std::string> ids;
  step.leaving.clear();
  step.arriving.clear();
  if (step.running != nullptr) {
    for (const auto& wire : step.running->wires()) {
      const std::string& id = wire->place()->endpoint;
      // An edit to the model may have moved its port, or removed it.
      const auto kept = std::ranges::find_if(wanted, [&](const WireSpec& spec) {
        return spec.url == wire->spec().url && spec.role == wire->spec().role &&
               step.blueprint.model->ports[spec.port].name == wire->place()->port;
      });
      if (!step.in_place() || kept == wanted.end() || id == step.close_endpoint) {
        step.leaving.push_back(wire.get());
      } else {
        wanted.erase(kept);
        ids.push_back(id);
      }
    }
  }
  for (const WireSpec& spec : wanted) {
    ids.push_back(wire_id(step.blueprint, spec, ids));
    step.arriving.push_back({spec, ids.back()});
  }
}

}  // namespace wirefarm
