#include "server/bridge/remote_host.hpp"

#include <algorithm>
#include <system_error>

#include <poll.h>
#include <sys/socket.h>

#include "devices/core/text.hpp"
#include "server/transport/dial.hpp"
#include "server/transport/url.hpp"

namespace wirefarm::bridge {
namespace {

// Takes "HOST:PORT" and "[HOST]:PORT", with or without gRPC's "dns:///" in front.
std::string host_in(std::string_view text) {
  text = text.substr(text.rfind('/') + 1);
  std::string host(text.substr(0, text.ends_with(']') ? text.npos : text.rfind(':')));
  std::erase_if(host, [](char letter) { return letter == '[' || letter == ']'; });
  return host;
}

bool is_ipv4(const SocketAddress& address) { return address.ipv4().has_value(); }

bool is_wildcard(const SocketAddress& address) {
  return address.ipv4() == Ipv4{} || address.ip == SocketAddress().ip;
}

}  // namespace

RemoteHost::RemoteHost(const std::string& server) : addresses_(resolve_host(host_in(server), 0)) {}

bool RemoteHost::reaches(const SocketAddress& endpoint) const {
  if (is_wildcard(endpoint)) return std::ranges::count(addresses_, is_ipv4(endpoint), is_ipv4) > 0;
  return !is_loopback(endpoint) || is_loopback(addresses_[0]);
}

SocketAddress RemoteHost::route_to(const SocketAddress& endpoint) const {
  const auto host = std::ranges::find(addresses_, is_ipv4(endpoint), is_ipv4);
  if (!is_wildcard(endpoint) || host == addresses_.end()) return endpoint;
  return {host->ip, endpoint.port};
}

SocketAddress RemoteHost::listen_address() const {
  if (is_loopback(addresses_[0])) return addresses_[0];
  return is_ipv4(addresses_[0]) ? SocketAddress::from_ipv4({}, 0) : SocketAddress();
}

// A port forwarder accepts whether or not the farm is behind it, so only the greeting counts.
Descriptor connect_to(const SocketAddress& address) {
  const auto failure = [&](const std::string& reason) {
    return Error(Refusal::precondition,
                 fmt::format("cannot connect to {}: {}", to_string(address), reason));
  };
  Descriptor connection = dial(address, SOCK_STREAM);
  if (!await_peer(connection, POLLIN)) throw failure("no answer");
  char first = 0;
  if (recv(connection.get(), &first, 1, MSG_PEEK) < 0)
    throw failure(std::generic_category().message(errno));
  if (first != '\xFF') throw failure("what answered does not speak RFC 2217");
  return connection;
}

}  // namespace wirefarm::bridge
