#include "devices/core/named.hpp"
#include "server/base/log.hpp"
#include "server/fleet/plan.hpp"

namespace wirefarm {
namespace {

std::string resolve_end(const Outlook& outlook, const std::string& end) {
  const auto [name, port] = split_end(trim(end));
  const Blueprint* device = outlook.find(name);
  if (device == nullptr || device->is_bus()) throw outlook.unknown(name, Farm::Kind::device);
  return name + '.' + device->model->ports[resolve_port(*device->model, port)].name;
}

void unplug(const Farm& farm, std::string_view end, Plan& plan) {
  const Link* link = Outlook{farm, plan}.link_at(end);
  if (link == nullptr) return;
  for (const std::string& either : {link->a, link->b}) plan.links[either].reset();
}

void unplug_lost_ports(const Farm& farm, Step& step, Plan& plan) {
  for (const PortSpec& port : step.running->model().ports) {
    const std::string end = step.blueprint.name() + '.' + port.name;
    if (find_name(step.blueprint.model->ports, port.name) != nullptr ||
        Outlook{farm, plan}.link_at(end) == nullptr)
      continue;
    step.losses.push_back("loses the link on its port " + port.name);
    unplug(farm, end, plan);
  }
}

void plug(const Farm& farm, const Link& given, Plan& plan) {
  const Outlook outlook{farm, plan};
  Link link{in_field("a", [&] { return resolve_end(outlook, given.a); }),
            in_field("b", [&] { return resolve_end(outlook, given.b); }), given.origin};
  if (link.a == link.b) throw Error("a link needs two different ports");

  // A fleet may name a link that is there already. One of the file's stays the file's.
  const auto old = farm.links().find(link.a);
  if (plan.source != ChangeRequest::Source::call && old != farm.links().end() &&
      (old->second.a == link.b || old->second.b == link.b)) {
    if (old->second.origin == Origin::file) link.origin = Origin::file;
    if (outlook.link_at(link.a) == &old->second) unplug(farm, link.a, plan);
  }
  for (const std::string& end : {link.a, link.b}) {
    if (outlook.link_at(end) != nullptr)
      throw Error(Refusal::already_exists, end + " already has a link");
  }
  plan.links[link.a] = plan.links[link.b] = link;
}

}  // namespace

void plan_links(const Farm& farm, Plan& plan) {
  for (const std::string& end : plan.remove_links) unplug(farm, end, plan);
  for (const Unit* unit : plan.going()) {
    const Blueprint* next = Outlook{farm, plan}.find(unit->name());
    if (next != nullptr && next->model == unit->blueprint().model) continue;
    for (const PortSpec& port : unit->model().ports)
      unplug(farm, unit->name() + '.' + port.name, plan);
  }
  for (auto& [name, step] : plan.steps) {
    if (step.action == Step::Action::replace_model) unplug_lost_ports(farm, step, plan);
  }
  for (const ChangeRequest::PutLink& put : plan.put_links) {
    try {
      plug(farm, put.link, plan);
    } catch (const Error& error) {
      if (!put.best_effort) throw error.within(put.field);
      if (error.refusal() == Refusal::already_exists) continue;  // The file has it now.
      log_warning(fmt::format("the link from {} is not restored: {}", put.link.a, error.what()));
    }
  }
}

}  // namespace wirefarm
