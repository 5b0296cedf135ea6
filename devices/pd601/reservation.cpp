#include "devices/pd601/reservation.hpp"

#include <algorithm>

namespace wirefarm::pd601 {
namespace {

// Any beyond these go unnoticed.
constexpr std::size_t max_masters = 32;

}  // namespace

double Reservation::seconds_left() const {
  return std::max(0.0, std::chrono::duration<double>(zero_at_ - context_.now()).count());
}

void Reservation::write(bool held) {
  errors_.clear(ChError::reservation_timeout);
  held_ = held;
  if (!held) {
    holder_.reset();
    refused_.clear();
    in_doubt_ = false;
    context_.stop_timer(reserve_timer);
  } else if (zero_at_ > context_.now()) {
    context_.start_timer(reserve_timer, zero_at_ - context_.now());
  }
}

void Reservation::test_and_set() {
  const bool was_free = !held_;
  write(true);
  if (was_free) preset();
}

// One peer may speak for several applications, so the holder is never taken for refused.
void Reservation::test_and_set(const Peer& master) {
  if (!held_) {
    holder_ = master;
  } else if (holder_ != master && refused_.size() < max_masters &&
             std::ranges::count(refused_, master) == 0) {
    refused_.push_back(master);
  }
  test_and_set();
}

bool Reservation::was_refused(const Peer& master) const {
  return !in_doubt_ && std::ranges::count(refused_, master) != 0;
}

void Reservation::preset(double seconds) {
  zero_at_ = context_.now() + from_seconds(seconds);
  if (!held_) return;
  if (zero_at_ == context_.now()) {
    expire();
  } else {
    context_.start_timer(reserve_timer, from_seconds(seconds));
  }
}

void Reservation::expire() {
  write(false);
  errors_.raise(ChError::reservation_timeout, "reservation timeout");
}

void Reservation::reset() {
  write(false);
  zero_at_ = {};
}

}  // namespace wirefarm::pd601
