#pragma once

#include <memory>

#include "server/loop/loop.hpp"
#include "server/transport/transport.hpp"

namespace wirefarm {

// Serves one client at a time. A newcomer replaces the old one, which may be a gateway that
// crashed without closing.
std::unique_ptr<Transport> make_tcp(Loop& loop, const SocketAddress& address);

}  // namespace wirefarm
