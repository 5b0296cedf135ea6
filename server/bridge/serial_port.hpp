// Answers the ioctls of tty_ioctl(4) for one PTY, as a serial port's driver would.
#pragma once

#include <memory>
#include <vector>

#include "server/bridge/call.hpp"
#include "server/bridge/relay.hpp"

namespace wirefarm::bridge {

class SerialPort {
 public:
  virtual ~SerialPort() = default;

  // Takes the call, if it is an ioctl on this port.
  virtual void offer(CallPointer& call) = 0;

  // The kernel does the others right.
  static std::vector<unsigned> requests();
};

std::unique_ptr<SerialPort> make_serial_port(Loop& loop, Relay& relay);

}  // namespace wirefarm::bridge
