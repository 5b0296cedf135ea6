// A driver on a circuit board frees a buffer within microseconds. One behind a socket cannot, so
// the line may stand still for it, with the token in the hand of the next sender.
#include "devices/arcnet/line.hpp"
#include "devices/core/text.hpp"

namespace wirefarm::arcnet {

bool Line::hold_for(NodeId destination) {
  const Station* laggard = laggard_for(destination);
  if (laggard == nullptr) return false;
  phase_ = Phase::end_hold;
  due_ = now_ + laggard->board.hold_limit();
  return true;
}

// A driver that polls has no interrupt, and is waited for only if it would lose the packet.
Station* Line::laggard_for(NodeId destination) const {
  if (!holder_->injected && is_refused_as_before(*holder_)) return nullptr;
  for (Station* station : roster_.stations()) {
    const Chip& chip = station->chip;
    const bool lags = chip.has_interrupt_to_service()
                          ? chip.listens_to(destination)
                          : chip.has_filled_buffer() && chip.would_miss(destination);
    if (lags && !station->overdue && can_hear(*station) &&
        station->board.hold_limit() > Duration{}) {
      return station;
    }
  }
  return nullptr;
}

void Line::stand_still(Duration time) {
  time_held_ += time;
  for (Station* station : roster_.stations()) {
    if (station->token_deadline != never) station->token_deadline += time;
  }
  deadline_ = roster_.earliest_deadline();
}

void Line::resume_if_served() {
  if (!is_held()) return;
  roster_.review();
  const std::optional<NodeId> destination = next_destination();
  if (!destination || laggard_for(*destination) == nullptr) use_token();
}

void Line::end_hold() {
  const std::optional<NodeId> destination = next_destination();
  if (Station* laggard = destination ? laggard_for(*destination) : nullptr) {
    laggard->overdue = true;
    laggard->board.note("hold_expired", fmt::format("the line waited {}",
                                                    format_duration(laggard->board.hold_limit())));
  }
  use_token();
}

}  // namespace wirefarm::arcnet
