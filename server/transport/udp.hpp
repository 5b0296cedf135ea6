#pragma once

#include <memory>
#include <vector>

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

  // While its address cannot be had, it listens at the first of these that can. Then listen()
  // still throws, and the next call tries the address again.
  std::vector<SocketAddress> stand_ins;
};

std::unique_ptr<Transport> make_udp(Loop& loop, const SocketAddress& address,
                                    const UdpOptions& options = {});

}  // namespace wirefarm
