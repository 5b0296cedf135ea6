// Sockets that lead to other hosts. These block, so they stay off the loop's thread.
#pragma once

#include <vector>

#include "devices/core/address.hpp"
#include "server/transport/descriptor.hpp"

namespace wirefarm {

// The addresses of a name or a number, IPv4 first. Throws Error.
std::vector<SocketAddress> resolve_host(const std::string& host, std::uint16_t port);

// `type` is SOCK_STREAM or SOCK_DGRAM. It waits a few seconds at most, and the socket is
// non-blocking. Throws Error.
Descriptor dial(const SocketAddress& address, int type);

// Waits as long as dial() does, and returns whether one of these poll events came.
bool await_peer(const Descriptor& socket, short events);

}  // namespace wirefarm
