#include "server/transport/url.hpp"

#include <algorithm>
#include <utility>

#include <arpa/inet.h>

#include "devices/core/named.hpp"

namespace wirefarm {
namespace {

struct SchemeName {
  std::string_view name;
  Scheme scheme;
};

constexpr std::array<SchemeName, 4> schemes{{{"pty", Scheme::pty},
                                             {"tcp", Scheme::tcp},
                                             {"udp", Scheme::udp},
                                             {"rfc2217", Scheme::rfc2217}}};

SocketAddress parse_host(std::string_view host) {
  if (host.empty() || to_lower(host) == "localhost") host = "127.0.0.1";
  if (const auto ip = parse_ipv4(host)) return SocketAddress::from_ipv4(*ip, 0);
  SocketAddress address;
  if (host.starts_with('[') && host.ends_with(']')) {
    const std::string inner(host.substr(1, host.size() - 2));
    if (inet_pton(AF_INET6, inner.c_str(), address.ip.data()) == 1) return address;
  }
  throw Error(fmt::format("{} is not an IP address such as 127.0.0.1 or [::1]", quote(host)));
}

std::string parse_link_name(std::string_view name) {
  constexpr std::size_t longest = 80;
  const auto allowed = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '-' || letter == '_' || letter == '.';
  };
  if (name.size() > longest || name.starts_with('.') || !std::ranges::all_of(name, allowed)) {
    throw Error(
        fmt::format("{} is not a plain file name. A PTY's symlink is always made in the PTY "
                    "directory, which --pty-dir sets",
                    quote(name)));
  }
  return std::string(name);
}

}  // namespace

Url parse_url(std::string_view text) {
  text = trim(text);
  const auto colon = text.find(':');
  const Scheme scheme = resolve_name(schemes, "kind of endpoint", text.substr(0, colon)).scheme;
  std::string_view rest = colon == std::string_view::npos ? "" : text.substr(colon + 1);
  if (rest.starts_with("//")) rest.remove_prefix(2);
  if (scheme == Scheme::pty) return {.scheme = scheme, .name = parse_link_name(rest)};
  if (rest.ends_with('/')) rest.remove_suffix(1);
  return {.scheme = scheme, .address = parse_socket_address(rest)};
}

std::string to_string(const Url& url) {
  if (url.scheme == Scheme::pty) return url.name.empty() ? "pty" : fmt::format("pty:{}", url.name);
  return fmt::format("{}://{}", to_string(url.scheme), to_string(url.address));
}

std::string_view to_string(Scheme scheme) {
  return std::ranges::find(schemes, scheme, &SchemeName::scheme)->name;
}

SocketAddress parse_socket_address(std::string_view text) {
  std::string_view host = text;
  std::string_view port = "0";
  if (parse_integer(text)) {
    port = std::exchange(host, "");
  } else if (const auto colon = text.rfind(':'); colon != text.npos && !text.ends_with(']')) {
    host = text.substr(0, colon);
    port = text.substr(colon + 1);
  }
  SocketAddress address = parse_host(host);
  const auto number = parse_integer(port);
  if (!number || *number < 0 || *number > UINT16_MAX) {
    throw Error(fmt::format("{} is not a port number from 0 to 65535", quote(port)));
  }
  address.port = static_cast<std::uint16_t>(*number);
  return address;
}

std::string to_string(const SocketAddress& address) {
  if (const auto ip = address.ipv4()) return fmt::format("{}:{}", format_ipv4(*ip), address.port);
  std::array<char, INET6_ADDRSTRLEN> text{};
  inet_ntop(AF_INET6, address.ip.data(), text.data(), text.size());
  return fmt::format("[{}]:{}", text.data(), address.port);
}

bool is_loopback(const SocketAddress& address) {
  if (const auto ip = address.ipv4()) return (*ip)[0] == 127;
  return std::ranges::equal(address.ip, in6addr_loopback.s6_addr);
}

}  // namespace wirefarm
