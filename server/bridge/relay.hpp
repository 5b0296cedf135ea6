// Carries bytes between a local PTY and an RFC 2217 connection. The PTY outlives the connection:
// without one it is a port with its cable pulled.
#pragma once

#include <filesystem>

#include "server/loop/loop.hpp"
#include "server/transport/terminal.hpp"

namespace wirefarm::bridge {

class Relay {
 public:
  virtual ~Relay() = default;

  // Takes a connected, non-blocking socket. `on_lost` is called once, when it ends.
  virtual void connect(Descriptor socket, Loop::Task on_lost) = 0;

  // Closes the PTY, and calls `done` when the farm has all that was written to it. A drain that is
  // not patient gives up after two seconds.
  virtual void drain(bool patient, Loop::Task done) = 0;
};

// Makes the PTY and its symlink. Throws Error.
std::unique_ptr<Relay> make_relay(Loop& loop, const std::filesystem::path& symlink,
                                  const PtyAccess& access);

}  // namespace wirefarm::bridge
