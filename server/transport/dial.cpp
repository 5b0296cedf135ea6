#include "server/transport/dial.hpp"

#include <algorithm>
#include <cstring>
#include <memory>

#include <boost/asio/ip/tcp.hpp>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>

#include "devices/core/text.hpp"
#include "server/transport/socket.hpp"
#include "server/transport/url.hpp"

namespace wirefarm {
namespace {

using Endpoint = boost::asio::ip::tcp::endpoint;

// A host that vanishes sends no reset, and only probes show that it has gone.
void set_tcp_options(int socket) {
  const auto set = [socket](int level, int name, int value) {
    setsockopt(socket, level, name, &value, sizeof value);
  };
  set(IPPROTO_TCP, TCP_NODELAY, 1);
  set(SOL_SOCKET, SO_KEEPALIVE, 1);
  set(IPPROTO_TCP, TCP_KEEPIDLE, 2);
  set(IPPROTO_TCP, TCP_KEEPINTVL, 2);
  set(IPPROTO_TCP, TCP_USER_TIMEOUT, 30'000);
}

// Returns an errno, or 0.
int connect_to(const Descriptor& socket, const Endpoint& remote) {
  if (connect(socket.get(), remote.data(), static_cast<socklen_t>(remote.size())) == 0) return 0;
  if (errno != EINPROGRESS) return errno;
  int cause = ETIMEDOUT;
  socklen_t size = sizeof cause;
  if (await_peer(socket, POLLOUT)) getsockopt(socket.get(), SOL_SOCKET, SO_ERROR, &cause, &size);
  return cause;
}

}  // namespace

std::vector<SocketAddress> resolve_host(const std::string& host, std::uint16_t port) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* first = nullptr;
  if (const int failure = getaddrinfo(host.c_str(), nullptr, &hints, &first)) {
    throw Error(Refusal::precondition,
                fmt::format("cannot resolve {}: {}", quote(host), gai_strerror(failure)));
  }
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> list(first, freeaddrinfo);
  std::vector<SocketAddress> addresses;
  for (const addrinfo* entry = first; entry != nullptr; entry = entry->ai_next) {
    Endpoint endpoint;
    std::memcpy(endpoint.data(), entry->ai_addr, entry->ai_addrlen);
    addresses.push_back({from_endpoint(endpoint).ip, port});
  }
  std::stable_partition(addresses.begin(), addresses.end(),
                        [](const SocketAddress& each) { return each.ipv4().has_value(); });
  return addresses;
}

Descriptor dial(const SocketAddress& address, int type) {
  const auto remote = to_endpoint<Endpoint>(address);
  Descriptor connection(socket(remote.protocol().family(), type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!connection) throw host_error("open a socket", errno);
  if (type == SOCK_STREAM) set_tcp_options(connection.get());
  if (const int cause = connect_to(connection, remote))
    throw host_error("connect to " + to_string(address), cause);
  return connection;
}

bool await_peer(const Descriptor& socket, short events) {
  constexpr int patience_ms = 3000;
  pollfd state{.fd = socket.get(), .events = events};
  return poll(&state, 1, patience_ms) == 1;
}

}  // namespace wirefarm
