// Carries bytes between a local PTY and an RFC 2217 connection. The PTY outlives the connection:
// without one it is a port with its cable pulled.
#pragma once

#include <filesystem>

#include "server/loop/loop.hpp"
#include "server/transport/descriptor.hpp"

namespace wirefarm::bridge {

class Relay {
 public:
  virtual ~Relay() = default;

  // Takes a connected, non-blocking socket. `on_lost` is called once, when it ends.
  virtual void connect(Descriptor socket, Loop::Task on_lost) = 0;

  // Calls `done` when the PTY's last client has gone and what it wrote has had time to reach the
  // device, or after two seconds.
  virtual void drain(Loop::Task done) = 0;
};

// Makes the PTY and its symlink. Throws Error.
std::unique_ptr<Relay> make_relay(Loop& loop, const std::filesystem::path& symlink);

}  // namespace wirefarm::bridge
