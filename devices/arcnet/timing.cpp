#include "devices/arcnet/timing.hpp"

#include <array>

namespace wirefarm::arcnet {
namespace {

using namespace std::chrono_literals;

constexpr Duration bit_time = 3200ns;

// The datasheet says only that this and the response time fit in the idle time, which allows up to
// 58.4 us. With 28 us the protocol takes its 192 ms at best and its 488 ms at worst (4.3).
constexpr Duration restart_time = 28us;

struct Timeouts {
  Duration response;
  Duration idle;
  int lost_token_factor;
};

// Table 6.9, in the order of the register's bits: the table itself lists ET2 first.
constexpr std::array<Timeouts, 4> timeouts{{
    {9548us, 10496us, 2},
    {2387us, 2624us, 2},
    {4774us, 5248us, 2},
    {597600ns, 656us, 1},
}};

constexpr std::array<Duration, 4> lost_token_times{6720ms, 1680ms, 840ms, 420ms};

}  // namespace

// An alert burst of 6 bits, then 11 bits a character.
Duration Timing::characters(std::size_t count) const {
  return scaled(bit_time * (6 + 11 * static_cast<int>(count)));
}

Duration Timing::burst() const { return scaled(bit_time * 9 * 765); }
Duration Timing::invitation() const { return characters(3); }
Duration Timing::reply() const { return characters(1); }

// SOH, SID, DID twice, one or two of COUNT, the data, and two of CRC.
Duration Timing::packet(std::size_t size) const {
  return characters(size + (is_long(size) ? 8 : 7));
}

Duration Timing::turnaround() const { return scaled(101600ns); }

Duration Timing::no_response() const {
  return scaled(timeouts[extended_timeout].response + restart_time);
}

Duration Timing::idle() const { return scaled(timeouts[extended_timeout].idle); }
Duration Timing::priority(NodeId id) const { return scaled(1168us * (highest_id - id)); }

Duration Timing::lost_token() const {
  return scaled(lost_token_times[rcntm] * timeouts[extended_timeout].lost_token_factor);
}

}  // namespace wirefarm::arcnet
