#pragma once

#include <string>
#include <string_view>

#include "devices/core/address.hpp"

namespace wirefarm {

enum class Scheme { pty, tcp, udp, rfc2217 };

// Where a user asks for an endpoint.
struct Url {
  Scheme scheme = Scheme::pty;
  SocketAddress address;  // Port 0 picks a free number.
  std::string name;       // A PTY's symlink, if the user chose its name.

  bool operator==(const Url&) const = default;
};

// Takes "pty", "pty:NAME", and tcp, udp or rfc2217 with "://HOST:PORT". Throws Error.
Url parse_url(std::string_view text);
std::string to_string(const Url& url);
std::string_view to_string(Scheme scheme);

// Takes "HOST:PORT", where either may be left out for loopback and 0. Throws Error. Names other
// than localhost are refused: resolving one could block the loop.
SocketAddress parse_socket_address(std::string_view text);
std::string to_string(const SocketAddress& address);

bool is_loopback(const SocketAddress& address);

}  // namespace wirefarm
