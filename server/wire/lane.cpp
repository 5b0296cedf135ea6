#include "server/wire/lane.hpp"

#include <algorithm>
#include <utility>

#include "devices/core/random.hpp"

namespace wirefarm {
namespace {

using Order = Slowdown::Order;

Duration time_for(const Chunk& chunk, std::size_t bytes) {
  return chunk.timing().byte_time * static_cast<Duration::rep>(bytes);
}

bool waits_for_next(const Slowdown& slowdown) { return slowdown.order == Order::after_next; }

bool stop_waiting_for_next(Chunk& chunk) {
  const bool waited = waits_for_next(chunk.timing());
  chunk.lift(waits_for_next);
  return waited;
}

}  // namespace

bool Lane::push(std::span<Chunk> chunks) {
  if (const Chunk& first = chunks.front();
      chunks.size() == 1 && empty() && !is_held() && first.slowdowns.empty() &&
      first.byte_time == Duration::zero() && first.ready <= clock_.now()) {
    free_at_ = clock_.now();
    receiver_.on_chunk(first, first.bytes());
    return true;
  }
  if (bytes_ >= max_bytes || queue_.size() >= max_chunks) return false;
  auto position = queue_.end();
  for (Chunk& chunk : chunks) {
    bytes_ += chunk.buffer.size();
    // The parts of a frame stay together, unless each is a datagram with a delay of its own.
    if (&chunk == chunks.data() || chunk.timing().order == Order::by_time) {
      position = position_for(chunk);
    }
    queue_.insert(position, std::move(chunk));
  }
  pump();
  return true;
}

std::size_t Lane::discard(const Choice& is_lost) {
  std::size_t delivered = 0;
  if (head_started_ && is_lost(front())) {
    head_started_.reset();
    delivered = head_delivered_;
  }
  const std::size_t before = bytes_;
  queue_.remove_if([&](const Chunk& chunk) {
    if (!is_lost(chunk)) return false;
    bytes_ -= chunk.buffer.size();
    return true;
  });
  empty() ? timer_.stop() : wake_at(clock_.now());
  return before - bytes_ - delivered;
}

void Lane::amend(const std::function<void(Chunk&)>& change) {
  if (empty()) return;
  const Duration old_pace = time_for(front(), 1);
  std::ranges::for_each(queue_, change);
  if (head_started_ && time_for(front(), 1) != old_pace) {
    const Time now = held_since_.value_or(clock_.now());
    head_started_ = now - time_for(front(), (now - *head_started_) / old_pace);
  }
  // Not at once: a Reset removes the faults first, and must still lose what they held.
  wake_at(clock_.now());
}

std::size_t Lane::bytes_left() const {
  if (!head_started_ || time_for(front(), 1) == Duration::zero()) return bytes_;
  const auto crossed = (held_since_.value_or(clock_.now()) - *head_started_) / time_for(front(), 1);
  return bytes_ - std::min<std::size_t>(crossed, front().buffer.size() - 1);
}

const Chunk* Lane::last_awaited() const {
  const auto found = std::ranges::find_if(queue_.rbegin(), queue_.rend(), &Chunk::awaited);
  return found == queue_.rend() ? nullptr : &*found;
}

bool Lane::is_reordering() const { return !empty() && waits_for_next(queue_.back().timing()); }

void Lane::hold(bool held) {
  if (held == held_since_.has_value()) return;
  if (held) {
    held_since_ = clock_.now();
  } else {
    if (head_started_) {
      const Chunk& head = queue_.front();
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

std::list<Chunk>::iterator Lane::position_for(const Chunk& chunk) {
  const auto first_waiting = head_started_ ? std::next(queue_.begin()) : queue_.begin();
  auto position = queue_.end();
  while (position != first_waiting) {
    Chunk& ahead = *std::prev(position);
    const bool lets_pass =
        stop_waiting_for_next(ahead) ||
        (ahead.timing().order == Order::by_time && ahead.earliest() > chunk.earliest());
    if (!lets_pass) break;
    --position;
  }
  return position;
}

void Lane::pump() {
  while (!empty() && (head_started_ || begin_head())) {
    Chunk& head = queue_.front();
    const Duration byte_time = time_for(head, 1);
    const std::size_t allowed = bytes_allowed(head);
    std::size_t due = allowed;
    if (byte_time > Duration::zero()) {
      due = std::min<std::size_t>(due, (clock_.now() - *head_started_) / byte_time);
    }
    if (due == head.buffer.size()) {
      finish_head();
      continue;
    }

    const std::size_t burst = std::max<std::size_t>(1, burst_time / byte_time);
    const std::size_t next = trickles_ ? std::min(allowed, due + burst) : allowed;
    if (next > due) wake_at(*head_started_ + time_for(head, next));
    if (trickles_ && due > head_delivered_) {
      garble(head, due);
      const std::size_t from = std::exchange(head_delivered_, due);
      receiver_.on_chunk(head, head.bytes().subspan(from, due - from));
    }
    return;
  }
}

void Lane::finish_head() {
  Chunk done = std::move(queue_.front());
  queue_.pop_front();
  garble(done, done.buffer.size());
  free_at_ = *std::exchange(head_started_, std::nullopt) + time_for(done, done.buffer.size());
  bytes_ -= done.buffer.size();
  receiver_.on_chunk(done, done.bytes().subspan(head_delivered_));
}

bool Lane::begin_head() {
  if (is_held()) return false;
  const Chunk& head = front();
  const Time start = std::max(head.earliest(), free_at_ + head.timing().gap);
  if (start > clock_.now()) {
    wake_at(start);
    return false;
  }
  // Nothing came to pass it, so none may come between it and the rest of its frame.
  if (waits_for_next(head.timing())) std::ranges::for_each(queue_, stop_waiting_for_next);
  head_started_ = clock_.now();
  head_delivered_ = 0;
  receiver_.on_chunk_start(head);
  return head_started_.has_value();
}

std::size_t Lane::bytes_allowed(const Chunk& head) const {
  const Duration byte_time = time_for(head, 1);
  if (!is_held() || byte_time == Duration::zero()) return head.buffer.size();
  const auto begun = (*held_since_ - *head_started_ + byte_time - Duration(1)) / byte_time;
  return std::min<std::size_t>(head.buffer.size(), begun);
}

void Lane::garble(Chunk& head, std::size_t end) const {
  if (jammed_until_ <= *head_started_) return;
  for (std::size_t index = head_delivered_; index < end; ++index) {
    const Time start = *head_started_ + time_for(head, index);
    if (start >= jammed_until_ || start + time_for(head, 1) <= jammed_from_) continue;
    // Which driver wins a bit is anyone's guess, but the same in every run.
    head.buffer[index] ^= static_cast<std::uint8_t>(1 + Random(index, "collision").below(255));
  }
}

void Lane::wake_at(Time time) {
  timer_.start(clock_, time, [this] {
    pump();
    receiver_.on_progress();
  });
}

}  // namespace wirefarm
