#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "server/transport/descriptor.hpp"

namespace wirefarm {

// The master side of a pseudo-terminal. The slave is never held open, so that the master can tell
// when the last client has gone.
class Terminal {
 public:
  // Raw from the start: a fresh PTY would echo, and turn CR into LF. Throws Error.
  Terminal();

  int master() const { return master_.get(); }
  const std::string& slave_path() const { return slave_path_; }

  bool has_client() const;
  bool has_input() const;

  void discard_output();

  // Drops unread output and forgets the last client's settings.
  void restore();

  // Undoes TIOCEXCL and a flow stop, which outlive a client that crashes. This opens the slave for
  // a moment. Returns false if the lock keeps even us out.
  bool unlock();

  // Call when the client has sent something, and so has finished setting up.
  void note_activity();

  // Nothing if the client has not set one.
  std::optional<std::uint32_t> client_baud() const;

 private:
  int poll_master() const;

  Descriptor master_;
  std::string slave_path_;
};

}  // namespace wirefarm
