// Whether a driver has done what it can to know that its node ID is free (datasheet 6.7.1). If so,
// a twin that it then meets came late or was hidden by a fault, and the driver is not to blame.
#pragma once

#include "devices/arcnet/packet.hpp"
#include "devices/core/time.hpp"

namespace wirefarm::arcnet {

class IdCheck {
 public:
  // A twin may not show in DUPID until `listening_time` has passed.
  void start(NodeId id, Time now, Duration listening_time) {
    if (id == id_) return;
    id_ = id;
    listening_time_ = listening_time;
    listen_from(now);
  }

  void on_read_off_line(std::uint8_t diagnostics, Time now, bool has_twin) {
    if (has(diagnostics, diagnostic::dupid)) return listen_from(now);
    if (!has_twin || now >= meaningful_at_) pass();
  }

  void pass() { passed_ = true; }
  bool has_passed() const { return passed_; }

 private:
  void listen_from(Time now) {
    meaningful_at_ = now + listening_time_;
    passed_ = false;
  }

  NodeId id_ = 0;
  Duration listening_time_{};
  Time meaningful_at_{};
  bool passed_ = false;
};

}  // namespace wirefarm::arcnet
