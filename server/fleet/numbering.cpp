#include "server/fleet/numbering.hpp"

#include "server/fleet/sockets.hpp"

namespace wirefarm {

std::optional<Numbering> numbering_of(const Blueprint& bus, const Blueprint& member) {
  if (is_lan(bus)) {
    const lan::Subnet subnet = subnet_of(bus);
    return Numbering{
        member.model->network->ip_property, subnet.host_count(),
        [subnet](std::uint32_t number) { return format_ipv4(subnet.host(number)); },
        [subnet](const Value& value) {
          // That one is the gateway's.
          const Ipv4 ip = parse_ipv4(std::get<std::string>(value)).value();
          return ip != Ipv4{127, 0, 0, 1} && ip > subnet.host(0) && ip < subnet.broadcast();
        }};
  }
  // Where a model uses the name for a number that it calls, its own has "own_" in front.
  const std::string& name = bus.model->bus->numbered_property;
  const ValueSpec* spec = member.schema().find("own_" + name);
  if (spec == nullptr) spec = member.schema().find(name);
  if (spec == nullptr) return std::nullopt;
  return Numbering{spec->name, static_cast<std::uint32_t>(std::min<double>(spec->max, INT32_MAX)),
                   [](std::uint32_t number) { return std::int64_t{number}; },
                   [](const Value& /*value*/) { return true; }};
}

void assign_network(const Blueprint& bus, Blueprint& member) {
  if (!is_lan(bus)) return;
  const NetworkSpec& network = member.model->network.value();
  const auto assign = [&](const std::string& property, Value value) {
    if (!member.properties.contains(property)) member.assigned[property] = std::move(value);
  };
  assign(network.port_property, bus.starting("port"));
  assign(network.mask_property, format_ipv4(subnet_of(bus).netmask()));
}

}  // namespace wirefarm
