#pragma once

#include <memory>
#include <string>

#include "devices/core/address.hpp"
#include "server/control/control.hpp"
#include "server/loop/loop.hpp"

namespace wirefarm {

class StateStore;

struct RpcOptions {
  SocketAddress address;
  std::string token;        // Empty asks for none.
  std::string certificate;  // PEM. Empty is no TLS.
  std::string private_key;
};

// The gRPC front, with health and reflection. Its threads only parse requests and post them.
class RpcServer {
 public:
  // FarmService is healthy while `store` can commit. Throws Error.
  RpcServer(Loop& loop, Control& control, StateStore& store, const RpcOptions& options);

  // Cancels open calls, and runs the loop until they have ended.
  ~RpcServer();

  const SocketAddress& address() const { return address_; }

 private:
  struct Parts;

  SocketAddress address_;
  std::unique_ptr<Parts> parts_;
};

}  // namespace wirefarm
