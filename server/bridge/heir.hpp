// A filter cannot be taken off, and its calls fail once nobody listens. So a small process stands
// by to let them pass when the bridge has gone, however it went, until the filter's last user has
// too.
#pragma once

#include <array>
#include <cstdint>

#include "server/transport/descriptor.hpp"

namespace wirefarm::bridge {

class Heir {
 public:
  explicit Heir(int listener);  // Throws Error.
  Heir(const Heir&) = delete;
  ~Heir();

  // Where to note a call that the bridge has taken, which the heir would otherwise never see. Null
  // if too many wait.
  std::uint64_t* free_record();

 private:
  using Records = std::array<std::uint64_t, 1024>;

  [[noreturn]] static void stand_by(int listener, int bridge, const Records& records);

  int listener_;
  Records* records_;  // In memory that both share.
  Descriptor alive_;  // The heir sees this close.
  pid_t process_ = 0;
};

}  // namespace wirefarm::bridge
