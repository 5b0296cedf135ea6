// The farm names its endpoints as it sees them. This turns them into addresses that work from here.
#pragma once

#include <vector>

#include "devices/core/address.hpp"
#include "server/transport/descriptor.hpp"

namespace wirefarm::bridge {

class RemoteHost {
 public:
  // Resolves the host in the API's "HOST:PORT". Blocks. Throws Error.
  explicit RemoteHost(const std::string& server);

  bool reaches(const SocketAddress& endpoint) const;
  SocketAddress route_to(const SocketAddress& endpoint) const;

  // Where a new endpoint has to listen: loopback if that is how the API is reached. Otherwise it is
  // every address, because a container's own may change, or be hidden by NAT.
  SocketAddress listen_address() const;

 private:
  std::vector<SocketAddress> addresses_;  // IPv4 first.
};

// Blocks for a few seconds at most, until the endpoint has greeted us. The socket is non-blocking.
// Throws Error.
Descriptor connect_to(const SocketAddress& address);

}  // namespace wirefarm::bridge
