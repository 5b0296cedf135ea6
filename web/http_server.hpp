#pragma once

#include <memory>

#include "devices/core/address.hpp"
#include "server/control/control.hpp"
#include "web/guard.hpp"

namespace wirefarm::web {

struct HttpOptions {
  SocketAddress address;
  bool any_port_will_do = false;  // If that of `address` is busy.
  Guard guard;
};

// The HTTP front: dashboard, JSON API, health and metrics. It has a thread of its own.
class HttpServer {
 public:
  // Throws Error.
  HttpServer(Farm& farm, Control& control, const HttpOptions& options);

  // Drops every connection.
  ~HttpServer();

  const SocketAddress& address() const { return address_; }

 private:
  class Listener;

  std::unique_ptr<Listener> listener_;
  SocketAddress address_;
};

}  // namespace wirefarm::web
