// What wires are called, and the transports behind them.
#pragma once

#include "server/unit/blueprint.hpp"
#include "server/unit/services.hpp"

namespace wirefarm {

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
