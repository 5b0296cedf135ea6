// Which wires a device or bus needs, what they are called, and the transports behind them.
#pragma once

#include "devices/bus/lan.hpp"
#include "server/fleet/blueprint.hpp"
#include "server/fleet/services.hpp"

namespace wirefarm {

bool is_lan(const Blueprint& blueprint);
lan::Subnet subnet_of(const Blueprint& bus);

// The socket at a module's stored address.
WireSpec lan_socket_of(const Model& model, const Values& properties);

// The addresses at which a lan bus hears broadcasts.
std::vector<WireSpec> broadcast_sockets_of(const Blueprint& bus);

// A UDP port that is free on a lan bus: `preferred` if it is, and otherwise any. Throws Error.
std::uint16_t free_port_for(Loop& loop, const Blueprint& bus, std::uint16_t preferred);

// Such as "amp/tcp", "amp/tcp.2" or "module/mcu.pty": the first that is not `taken`.
std::string wire_id(const Blueprint& owner, const WireSpec& spec,
                    const std::vector<std::string>& taken);

// The address or symlink that a wire must have to itself, if that is known before it is opened.
std::optional<Url> exclusive_claim(const Blueprint& owner, const WireSpec& spec,
                                   const std::string& id);

// Not yet listening. A bus tap is the caller's to make.
std::unique_ptr<Transport> make_transport(Services& services, const Blueprint& owner,
                                          const Blueprint* bus, const WireSpec& spec,
                                          const std::string& id);

}  // namespace wirefarm
