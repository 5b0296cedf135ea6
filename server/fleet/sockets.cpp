#include "server/fleet/sockets.hpp"

#include <algorithm>

#include "devices/core/text.hpp"
#include "server/transport/pty.hpp"
#include "server/transport/rfc2217.hpp"
#include "server/transport/tcp.hpp"
#include "server/transport/udp.hpp"

namespace wirefarm {
namespace {

using Role = WireSpec::Role;

constexpr Ipv4 loopback_broadcast{127, 255, 255, 255};
constexpr Ipv4 limited_broadcast{255, 255, 255, 255};

bool is_on_loopback(const Blueprint& bus) { return subnet_of(bus).broadcast()[0] == 127; }

// A gateway chooses a module's address, but not which of the host's networks the farm is on.
UdpOptions module_options(const Blueprint& bus, const SocketAddress& address) {
  const Ipv4 ip = address.ipv4().value();
  UdpOptions options{.sharing = PortSharing::with_wildcard};
  if (ip[0] == 0 || ip[0] >= 224 || ip == loopback_broadcast) {
    options.refusal = "that is not one host's address";
  } else if (is_on_loopback(bus) && !is_loopback(address)) {
    options.refusal = "the bus is on loopback, and that address is not";
  }
  return options;
}

// The subnet's own broadcast address is not shared, so a second farm on it is refused.
UdpOptions broadcast_options(const Blueprint& bus, const SocketAddress& address) {
  const bool own = address.ipv4() == subnet_of(bus).broadcast();
  return {.sharing = own ? PortSharing::with_wildcard : PortSharing::with_all,
          .own_host_only = is_on_loopback(bus)};
}

// "module/mcu.pty.2" has the symlink "module.mcu.2".
std::string symlink_name(std::string id) {
  id[id.find('/')] = '.';
  return id.erase(id.rfind(".pty"), 4);
}

}  // namespace

bool is_lan(const Blueprint& blueprint) {
  return blueprint.is_bus() && blueprint.model->name == "lan";
}

lan::Subnet subnet_of(const Blueprint& bus) {
  return lan::Subnet::parse(std::get<std::string>(bus.starting("subnet")));
}

WireSpec lan_socket_of(const Model& model, const Values& properties) {
  const NetworkSpec& network = model.network.value();
  const auto address = SocketAddress::from_ipv4(
      parse_ipv4(properties.text(network.ip_property)).value(),
      static_cast<std::uint16_t>(properties.integer(network.port_property)));
  return {network.port, {Scheme::udp, address}, Role::lan_socket};
}

std::vector<WireSpec> broadcast_sockets_of(const Blueprint& bus) {
  std::vector<Ipv4> addresses{subnet_of(bus).broadcast()};
  if (is_on_loopback(bus) && addresses[0] != loopback_broadcast) {
    addresses.push_back(loopback_broadcast);
  }
  addresses.push_back(limited_broadcast);

  const auto port = static_cast<std::uint16_t>(std::get<std::int64_t>(bus.starting("port")));
  std::vector<WireSpec> specs;
  specs.reserve(addresses.size());
  for (const Ipv4& ip : addresses) {
    specs.push_back({0, {Scheme::udp, SocketAddress::from_ipv4(ip, port)}, Role::broadcast});
  }
  return specs;
}

std::uint16_t free_port_for(Loop& loop, const Blueprint& bus, std::uint16_t preferred) {
  const auto probe =
      make_udp(loop, SocketAddress::from_ipv4(subnet_of(bus).broadcast(), preferred));
  try {
    probe->listen();
  } catch (const Error&) {
    if (preferred == 0) throw;
    return free_port_for(loop, bus, 0);
  }
  return probe->address().port;
}

std::string wire_id(const Blueprint& owner, const WireSpec& spec,
                    const std::vector<std::string>& taken) {
  const std::string_view kind = spec.role == Role::link      ? "link"
                                : spec.role == Role::bus_tap ? "bus"
                                                             : to_string(spec.url.scheme);
  const std::string port = spec.port == 0 ? "" : owner.model->ports[spec.port].name + '.';
  const std::string stem = concat(owner.name(), '/', port, kind);
  std::string id = stem;
  for (int number = 2; std::ranges::count(taken, id) > 0; ++number) id = concat(stem, '.', number);
  return id;
}

std::optional<Url> exclusive_claim(const Blueprint& owner, const WireSpec& spec,
                                   const std::string& id) {
  Url url = spec.url;
  const bool exclusive =
      spec.role == Role::broadcast
          ? broadcast_options(owner, url.address).sharing != PortSharing::with_all
          : spec.role == Role::endpoint;
  if (!exclusive || (url.scheme != Scheme::pty && url.address.port == 0)) return std::nullopt;
  if (url.scheme == Scheme::pty && url.name.empty()) url.name = symlink_name(id);
  if (url.scheme == Scheme::rfc2217) url.scheme = Scheme::tcp;
  return url;
}

std::unique_ptr<Transport> make_transport(Services& services, const Blueprint& owner,
                                          const Blueprint* bus, const WireSpec& spec,
                                          const std::string& id) {
  Loop& loop = services.loop;
  const Url& url = spec.url;
  if (spec.role == Role::link) {
    return make_link(services.patch_panel,
                     concat(owner.name(), '.', owner.model->ports[spec.port].name), url.name);
  }
  if (spec.role == Role::lan_socket) {
    return make_udp(loop, url.address, module_options(*bus, url.address));
  }
  if (spec.role == Role::broadcast) {
    return make_udp(loop, url.address, broadcast_options(owner, url.address));
  }
  switch (url.scheme) {
    case Scheme::pty:
      return make_pty(loop, services.ptys, url.name.empty() ? symlink_name(id) : url.name);
    case Scheme::udp:
      return make_udp(loop, url.address);
    case Scheme::rfc2217:
      return make_rfc2217(make_tcp(loop, url.address));
    case Scheme::tcp:
      break;
  }
  return make_tcp(loop, url.address);
}

}  // namespace wirefarm
