// What the TCP and UDP transports share.
#pragma once

#include <boost/asio/ip/address.hpp>
#include <boost/asio/ip/v6_only.hpp>

#include "devices/core/address.hpp"
#include "server/transport/descriptor.hpp"

namespace wirefarm {

// Opens a socket for one address family alone. Throws boost::system::system_error.
template <class Socket>
void open_for(Socket& socket, const typename Socket::endpoint_type& endpoint) {
  socket.open(endpoint.protocol());
  if (is_spare_descriptor(socket.native_handle())) {
    throw boost::system::system_error(EMFILE, boost::system::system_category());
  }
  if (endpoint.address().is_v6()) socket.set_option(boost::asio::ip::v6_only(true));
  socket.non_blocking(true);
}

template <class Endpoint>
Endpoint to_endpoint(const SocketAddress& address) {
  if (const auto ip = address.ipv4()) return {boost::asio::ip::address_v4(*ip), address.port};
  return {boost::asio::ip::address_v6(address.ip), address.port};
}

template <class Endpoint>
SocketAddress from_endpoint(const Endpoint& endpoint) {
  const boost::asio::ip::address ip = endpoint.address();
  if (ip.is_v4()) return SocketAddress::from_ipv4(ip.to_v4().to_bytes(), endpoint.port());
  return {ip.to_v6().to_bytes(), endpoint.port()};
}

}  // namespace wirefarm
