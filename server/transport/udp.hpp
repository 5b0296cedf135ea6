#pragma once

#include <memory>

#include "server/loop/loop.hpp"
#include "server/transport/transport.hpp"

namespace wirefarm {

enum class PortSharing {
  none,
  with_wildcard,  // A gateway may bind the same port number on 0.0.0.0, with SO_REUSEADDR.
  with_all,       // A broadcast address, which every listener hears.
};

struct UdpOptions {
  PortSharing sharing = PortSharing::none;
  bool own_host_only = false;  // Ignores datagrams from other machines.
  std::string refusal;         // If set, why this address must never be opened.
};

std::unique_ptr<Transport> make_udp(Loop& loop, const SocketAddress& address,
                                    const UdpOptions& options = {});

}  // namespace wirefarm
