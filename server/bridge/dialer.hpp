// The bridge's dealings with the API. They block, so they stay off the loop's thread.
#pragma once

#include <stop_token>

#include "server/rpc/client.hpp"
#include "server/transport/descriptor.hpp"

namespace wirefarm::bridge {

struct Destination {
  std::vector<std::string> servers;
  ClientOptions client;
  std::string selector;  // Must match one device or bus.
  std::string port;      // Empty is the main one.
};

// Connects to an RFC 2217 endpoint of a port, and makes one if none is free.
class Dialer {
 public:
  struct Connection {
    Descriptor socket;
    std::string endpoint;  // Its id.
    std::string address;
  };

  explicit Dialer(Destination destination) : destination_(std::move(destination)) {}
  Dialer(const Dialer&) = delete;

  // Deletes the endpoints that it made, if the farm still has them.
  ~Dialer();

  // Throws Error. The refusal is `precondition` if waiting may help.
  Connection dial(const std::stop_token& stop);

 private:
  struct Owner {
    std::string server;
    std::string name;
    std::string model;
  };
  struct Made {
    std::string server;
    std::string id;
    std::string url;
  };

  Owner find_owner(const std::stop_token& stop) const;
  void delete_made(const Made& made) const;

  Destination destination_;
  std::vector<Made> made_;  // Several, if other clients took the earlier ones.
};

}  // namespace wirefarm::bridge
