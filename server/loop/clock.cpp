#include "server/loop/clock.hpp"

#include <cmath>

namespace wirefarm {
namespace {

Duration saturate(double nanoseconds, Duration limit) {
  if (nanoseconds >= static_cast<double>(limit.count())) return limit;
  return Duration(static_cast<Duration::rep>(nanoseconds));
}

}  // namespace

void Clock::set_rate(double rate, Duration real) {
  base_ = target(real);
  anchor_ = real;
  rate_ = rate;
}

Time Clock::target(Duration real) const {
  return base_ +
         saturate(static_cast<double>((real - anchor_).count()) * rate_, end_of_time - base_);
}

bool Clock::step(Time target) {
  if (queue_.empty() || queue_.begin()->first > target) {
    now_ = std::max(now_, target);
    return false;
  }
  now_ = std::max(now_, queue_.begin()->first);
  Timer& timer = *queue_.begin()->second;
  const std::function<void()> callback = std::move(timer.callback_);
  timer.stop();
  callback();
  return true;
}

std::optional<Duration> Clock::next_wake() const {
  if (queue_.empty()) return std::nullopt;
  const Time due = queue_.begin()->first;
  if (due <= base_) return anchor_;
  if (rate_ == 0 || due > end_of_time) return std::nullopt;
  return anchor_ +
         saturate(std::ceil(static_cast<double>((due - base_).count()) / rate_), end_of_time);
}

void Timer::start(Clock& clock, Time due, std::function<void()> callback) {
  stop();
  clock_ = &clock;
  position_ = clock.queue_.emplace(due, this);
  callback_ = std::move(callback);
}

void Timer::stop() {
  if (clock_ != nullptr) clock_->queue_.erase(position_);
  clock_ = nullptr;
}

}  // namespace wirefarm
