#include "devices/pd601/reservation.hpp"

#include <algorithm>

namespace wirefarm::pd601 {

double Reservation::seconds_left() const {
  return std::max(0.0, std::chrono::duration<double>(zero_at_ - context_.now()).count());
}

void Reservation::write(bool held) {
  errors_.clear(ChError::reservation_timeout);
  held_ = held;
  if (!held) {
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
