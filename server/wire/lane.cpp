#include "server/wire/lane.hpp"

#include <algorithm>
#include <utility>

#include "devices/core/random.hpp"

namespace wirefarm {
namespace {

// Bytes trickle out in bursts about this far apart, as from a UART with a FIFO. A frame's last
// byte is always on time.
constexpr Duration burst_time = std::chrono::milliseconds(8);

Duration time_for(const Parcel& parcel, std::size_t bytes) {
  return parcel.byte_time * static_cast<Duration::rep>(bytes);
}

// Takes back what one fault did to a parcel's timing, and leaves what later faults added.
void undo(Parcel& parcel, std::vector<Parcel::Holdup>::iterator holdup) {
  const Parcel::Holdup before = *holdup;
  const auto later = parcel.holdups.erase(holdup);
  const Parcel::Holdup after = later != parcel.holdups.end() ? *later : parcel.holdup_by(nullptr);
  const auto take_back = [&](auto& timing) {
    timing.earliest -= after.earliest - before.earliest;
    if (timing.gap == after.gap) timing.gap = before.gap;
    if (timing.byte_time == after.byte_time) timing.byte_time = before.byte_time;
  };
  std::for_each(later, parcel.holdups.end(), take_back);
  take_back(parcel);
}

}  // namespace

bool Lane::push(Parcel parcel) {
  const bool immediate = parcel.byte_time == Duration::zero() && parcel.gap == Duration::zero() &&
                         parcel.earliest <= clock_.now();
  if (immediate && empty() && !held_since_) {
    free_at_ = clock_.now();
    receiver_.on_parcel(*this, parcel, parcel.bytes);
    return true;
  }
  if (bytes_ + parcel.bytes.size() > max_bytes || queue_.size() >= max_parcels) return false;
  bytes_ += parcel.bytes.size();
  awaited_ += parcel.awaited ? 1 : 0;
  parcel.earliest = std::max(parcel.earliest, clock_.now());
  const auto position = position_for(parcel);
  queue_.insert(position, std::move(parcel));
  pump();
  return true;
}

void Lane::clear() {
  queue_.clear();
  bytes_ = awaited_ = 0;
  head_started_.reset();
  timer_.stop();
}

void Lane::abandon() {
  for (Parcel& parcel : queue_) parcel.awaited = false;
  awaited_ = 0;
}

void Lane::let_go(const void* fault) {
  for (Parcel& parcel : queue_) {
    const auto holdup = std::ranges::find(parcel.holdups, fault, &Parcel::Holdup::fault);
    if (holdup == parcel.holdups.end()) continue;
    undo(parcel, holdup);
    parcel.earliest = std::max(parcel.earliest, clock_.now());
  }
  // Not at once: a Reset removes the faults first, and must still lose what they held.
  if (!empty()) wake_at(clock_.now());
}

void Lane::hold(bool held) {
  if (held == held_since_.has_value()) return;
  if (held) {
    held_since_ = clock_.now();
  } else {
    if (head_started_) {
      const Parcel& head = queue_.front();
      head_started_ = std::max(*head_started_, clock_.now() - time_for(head, bytes_allowed(head)));
    }
    free_at_ = std::max(free_at_, clock_.now());
    held_since_.reset();
  }
  pump();
}

void Lane::jam(Time until) {
  if (jammed_until_ + burst_time < clock_.now() || jammed_until_ == Time::zero()) {
    jammed_from_ = clock_.now();
  }
  jammed_until_ = std::max(jammed_until_, until);
}

std::list<Parcel>::iterator Lane::position_for(const Parcel& parcel) {
  const auto first_waiting = head_started_ ? std::next(queue_.begin()) : queue_.begin();
  auto position = queue_.end();
  while (position != first_waiting) {
    Parcel& ahead = *std::prev(position);
    if (ahead.order == Parcel::Order::after_next) {
      ahead.order = Parcel::Order::kept;
      ahead.earliest = clock_.now();
    } else if (ahead.order != Parcel::Order::by_time || ahead.earliest <= parcel.earliest) {
      break;
    }
    --position;
  }
  return position;
}

void Lane::pump() {
  while (!empty() && (head_started_ || begin_head())) {
    Parcel& head = queue_.front();
    const std::size_t allowed = bytes_allowed(head);
    std::size_t due = allowed;
    if (head.byte_time > Duration::zero()) {
      due = std::min<std::size_t>(due, (clock_.now() - *head_started_) / head.byte_time);
    }
    if (due == head.bytes.size()) {
      garble(head, due);
      free_at_ = *head_started_ + time_for(head, due);
      const Parcel done = std::move(head);
      queue_.pop_front();
      head_started_.reset();
      bytes_ -= due;
      awaited_ -= done.awaited ? 1 : 0;
      receiver_.on_parcel(*this, done, ByteView(done.bytes).subspan(head_delivered_));
      continue;
    }

    const std::size_t burst = std::max<std::size_t>(1, burst_time / head.byte_time);
    const std::size_t next = trickles_ ? std::min(allowed, due + burst) : allowed;
    if (next > due) wake_at(*head_started_ + time_for(head, next));
    if (trickles_ && due > head_delivered_) {
      garble(head, due);
      const std::size_t from = std::exchange(head_delivered_, due);
      receiver_.on_parcel(*this, head, ByteView(head.bytes).subspan(from, due - from));
    }
    return;
  }
}

bool Lane::begin_head() {
  if (held_since_) return false;
  Parcel& head = queue_.front();
  const Time start = std::max(head.earliest, free_at_ + head.gap);
  if (start > clock_.now()) {
    wake_at(start);
    return false;
  }
  head.order = Parcel::Order::kept;
  head_started_ = start;
  head_delivered_ = 0;
  receiver_.on_parcel_start(*this, head);
  return head_started_.has_value();
}

std::size_t Lane::bytes_allowed(const Parcel& head) const {
  if (!held_since_ || head.byte_time == Duration::zero()) return head.bytes.size();
  const auto begun =
      (*held_since_ - *head_started_ + head.byte_time - Duration(1)) / head.byte_time;
  return std::min<std::size_t>(head.bytes.size(), begun);
}

void Lane::garble(Parcel& head, std::size_t end) const {
  if (jammed_until_ <= *head_started_) return;
  for (std::size_t index = head_delivered_; index < end; ++index) {
    const Time start = *head_started_ + time_for(head, index);
    if (start >= jammed_until_ || start + head.byte_time <= jammed_from_) continue;
    // Which driver wins a bit is anyone's guess, but the same in every run.
    head.bytes[index] ^= static_cast<std::uint8_t>(1 + Random(index, "collision").below(255));
  }
}

void Lane::wake_at(Time time) {
  timer_.start(clock_, time, [this] {
    pump();
    receiver_.on_progress();
  });
}

}  // namespace wirefarm
