#pragma once

#include <functional>

#include "devices/core/protocol.hpp"
#include "server/transport/descriptor.hpp"
#include "server/upstream/lock_file.hpp"

namespace wirefarm {

// One of the host's serial ports: open, locked and raw. On a USB adapter any of these may block.
class HostTerminal {
 public:
  using Check = std::function<void(const std::string& real_path)>;

  // `check` may refuse the file, before it is opened. Throws Error, with `already_exists` if
  // somebody else has the port.
  HostTerminal(const std::string& path, const Check& check);
  ~HostTerminal();

  int descriptor() const { return port_.get(); }  // It is non-blocking.
  bool has_unsent() const;

  LineSettings line() const;
  void set_line(const LineSettings& line);  // Throws Error.

  std::optional<DeviceLines> lines() const;  // A PTY has none.
  void set_lines(const GatewayLines& lines);

 private:
  void lock();
  void make_raw();

  std::string path_;
  Descriptor port_;
  std::optional<LockFile> lock_file_;
  bool sending_break_ = false;
};

}  // namespace wirefarm
