#include "devices/core/address.hpp"

#include <algorithm>
#include <charconv>

#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

constexpr std::array<std::uint8_t, 12> mapped_prefix{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF};

}  // namespace

std::optional<Ipv4> parse_ipv4(std::string_view text) {
  Ipv4 ip{};
  const char* at = text.data();
  const char* end = at + text.size();
  for (std::size_t index = 0; index < ip.size(); ++index) {
    if (index > 0 && (at == end || *at++ != '.')) return std::nullopt;
    const auto result = std::from_chars(at, end, ip[index]);
    if (result.ec != std::errc()) return std::nullopt;
    at = result.ptr;
  }
  return at == end ? std::optional(ip) : std::nullopt;
}

std::string format_ipv4(const Ipv4& ip) {
  return fmt::format("{}.{}.{}.{}", ip[0], ip[1], ip[2], ip[3]);
}

SocketAddress SocketAddress::from_ipv4(const Ipv4& ip, std::uint16_t port) {
  SocketAddress address{.port = port};
  std::ranges::copy(ip, std::ranges::copy(mapped_prefix, address.ip.begin()).out);
  return address;
}

std::optional<Ipv4> SocketAddress::ipv4() const {
  if (!std::equal(mapped_prefix.begin(), mapped_prefix.end(), ip.begin())) return std::nullopt;
  return Ipv4{ip[12], ip[13], ip[14], ip[15]};
}

}  // namespace wirefarm
