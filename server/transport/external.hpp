// The transports that a gateway can reach.
#pragma once

#include <memory>
#include <vector>

#include "server/transport/pty_directory.hpp"
#include "server/transport/transport.hpp"

namespace wirefarm {

class Pty : public Transport {
 public:
  virtual Terminal* present_terminal() = 0;  // Null while it has hung up and is not listening.
};

// A PTY behind the symlink `name`. Each client finds it empty, and set up as the last one left it.
std::unique_ptr<Pty> make_pty(Loop& loop, PtyDirectory& directory, std::string name);

// Serves one client at a time. A newcomer replaces the old one, which may be a gateway that
// crashed without closing.
std::unique_ptr<Transport> make_tcp(Loop& loop, const SocketAddress& address);

// A serial port with settings and modem lines, spoken over `tcp`.
std::unique_ptr<Transport> make_rfc2217(std::unique_ptr<Transport> tcp);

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
