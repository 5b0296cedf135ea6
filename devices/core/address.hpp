#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace wirefarm {

// In the order written: 127.0.0.1 is {127, 0, 0, 1}.
using Ipv4 = std::array<std::uint8_t, 4>;

std::optional<Ipv4> parse_ipv4(std::string_view text);
std::string format_ipv4(const Ipv4& ip);

// An IP address of either family, and a port. The default one is no address at all.
struct SocketAddress {
  std::array<std::uint8_t, 16> ip{};  // IPv4 is held mapped, as ::ffff:a.b.c.d.
  std::uint16_t port = 0;

  static SocketAddress from_ipv4(const Ipv4& ip, std::uint16_t port);
  std::optional<Ipv4> ipv4() const;

  bool operator==(const SocketAddress&) const = default;
};

// The other party to an exchange. A model keeps it to answer there, at once or later.
struct Peer {
  // The endpoint it came through. Zero means the port's first UDP endpoint.
  std::uint64_t endpoint = 0;
  SocketAddress remote;  // Empty on a PTY.
  SocketAddress local;   // Where it reached the device. Empty on a PTY.

  bool operator==(const Peer&) const = default;
};

}  // namespace wirefarm
