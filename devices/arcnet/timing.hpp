// How long things take on the line, for one setting of the rate and the time-outs.
#pragma once

#include "devices/arcnet/packet.hpp"
#include "devices/core/time.hpp"

namespace wirefarm::arcnet {

struct Timing {
  bool half_rate = false;             // 156.25 kbit/s, which doubles every time (4.2).
  std::uint8_t extended_timeout = 3;  // Bits 4 and 3 of the Configuration register.
  std::uint8_t rcntm = 0;             // Bits 1 and 0 of Setup 2.

  bool operator==(const Timing&) const = default;

  // Transmissions (4.3, 4.6). An enquiry is as long as an invitation; a reply is ACK or NAK.
  Duration burst() const;
  Duration invitation() const;
  Duration reply() const;
  Duration packet(std::size_t size) const;

  // Silences (4.3, 4.5).
  Duration turnaround() const;
  Duration no_response() const;  // The response time, and the time to start sending again.
  Duration idle() const;
  Duration priority(NodeId id) const;
  Duration lost_token() const;

  Duration token_pass() const { return invitation() + turnaround(); }
  Duration unanswered_invitation() const { return invitation() + no_response(); }
  Duration refused_enquiry() const { return token_pass() + reply() + turnaround(); }

 private:
  Duration scaled(Duration time) const { return half_rate ? 2 * time : time; }
  Duration characters(std::size_t count) const;
};

}  // namespace wirefarm::arcnet
