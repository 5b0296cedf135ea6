// Three things repeat with nothing to show for it: an idle ring's rotations, unanswered
// invitations, and a lone node's reconfigurations. They need no timer. When somebody looks, all but
// the last repeat are jumped over, and plain steps through that one leave the same marks.
#include <algorithm>

#include "devices/arcnet/line.hpp"

namespace wirefarm::arcnet {

Time Line::next_concern() {
  roster_.review();
  deadline_ = roster_.earliest_deadline();
  if (is_held()) return due_;
  if (is_alone()) {
    const bool awaited = std::ranges::any_of(roster_.stations(), [](const Station* station) {
      return station->chip.would_interrupt_on_idle_line();
    });
    return awaited || roster_.online_count() > 1 ? deadline_ : never;
  }
  if (is_searching()) {
    return std::min(deadline_, due_ + invitations_in_vain() * timing().unanswered_invitation());
  }
  if (phase_ != Phase::answer_invitation) return std::min(deadline_, due_);

  const Lap lap = look_ahead();
  if (lap.size == 0) return std::min(deadline_, lap.end);
  return lap.size < roster_.online_count() ? deadline_ : never;
}

bool Line::is_searching() const {
  return (phase_ == Phase::invite || phase_ == Phase::answer_invitation) &&
         invitees(*holder_).empty();
}

// At least this many, counting the present one.
std::int64_t Line::invitations_in_vain() const {
  const NodeId next = roster_.answering_from(holder_->invited).presence.id;
  return (next - holder_->invited + highest_id) % highest_id;
}

bool Line::has_business(const Station& station) const {
  return station.injected || station.chip.is_cancelling() ||
         (station.chip.destination() && !is_refused_as_before(station));
}

Line::Lap Line::look_ahead() const {
  Time time = due_;
  const Station* sender = holder_;
  for (std::size_t size = 1; size <= roster_.answering_count() && !reconfiguring_for_; ++size) {
    const auto stations = invitees(*sender);
    if (stations.size() != 1 || sender->search != Search::over) break;
    sender = stations.front();
    if (sender->token_deadline <= time || has_business(*sender)) break;
    time += timing().token_pass();
    if (sender->chip.destination()) time += timing().refused_enquiry();
    if (sender == holder_) return {time, size};
  }
  return {time};
}

// Never jumps past `end`, nor past a token timer. Returns when it is worth trying again.
Time Line::skip(Time end) {
  if (!is_searching()) return skip_rotations(end);
  if (is_alone() && roster_.online_count() == 1) skip_lone_reconfigurations(end);
  skip_invitations(std::min(end, deadline_));
  return due_;
}

void Line::skip_lone_reconfigurations(Time end) {
  const Duration period = holder_->presence.timing.lost_token();
  const std::int64_t count = (end - holder_->token_deadline) / period - 1;
  if (count <= 0) return;
  statistics_.reconfigurations += count;
  deadline_ = holder_->token_deadline += count * period;
}

void Line::skip_invitations(Time end) {
  const Duration period = timing().unanswered_invitation();
  std::int64_t count = (end - due_) / period;
  if (!is_alone()) count = std::min(count, invitations_in_vain() - 1);
  if (count <= 0) return;
  holder_->invited = low_byte((holder_->invited - 1 + count) % highest_id + 1);
  due_ += count * period;
  busy_until_ = due_ - timing().turnaround();
  if (reconfiguring_for_) *reconfiguring_for_ += count * period;
}

Time Line::skip_rotations(Time end) {
  const auto passes = static_cast<std::int64_t>(roster_.answering_count());
  if (end - due_ < 2 * passes * timing().token_pass()) return never;
  const Lap lap = look_ahead();
  if (lap.size == 0) return lap.end;

  // A station that the ring leaves out will time out.
  if (lap.size < roster_.online_count()) end = std::min(end, roster_.earliest_deadline());
  const Duration period = lap.end - due_;
  const std::int64_t count = (end - due_) / period - 1;
  if (count <= 0) return end;

  Station* station = holder_;
  do {
    station = invitees(*station).front();
    station->token_deadline = due_ + count * period + station->presence.timing.lost_token();
    if (station->chip.destination()) station->chip.on_naks(count);
  } while (station != holder_);
  due_ += count * period;
  deadline_ = roster_.earliest_deadline();
  return end;
}

}  // namespace wirefarm::arcnet
