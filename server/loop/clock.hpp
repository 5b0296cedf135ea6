// One timer queue serves the real, scaled and manual clocks. Time never passes a timer that has
// not run, so a device sees the same times however late the host is.
#pragma once

#include <functional>
#include <map>

#include "devices/core/time.hpp"

namespace wirefarm {

class Timer;

// Real time is given to it, as a duration since any fixed moment.
class Clock {
 public:
  static constexpr double max_rate = 10'000;

  // The clock stops here, well before nanoseconds overflow.
  static constexpr Time end_of_time = std::chrono::years(250);

  Time now() const { return now_; }
  double rate() const { return rate_; }

  void set_rate(double rate, Duration real);
  void skip(Duration duration) { base_ = std::min(base_ + duration, end_of_time); }

  // What the time would be if no timer held it back.
  Time target(Duration real) const;

  // Runs the first timer if it is due by `target`. Otherwise moves there and returns false.
  bool step(Time target);

  // The real time at which the first timer falls due, if it ever does.
  std::optional<Duration> next_wake() const;

 private:
  friend class Timer;
  using Queue = std::multimap<Time, Timer*>;

  Queue queue_;
  Time now_{};
  double rate_ = 1;
  Time base_{};  // The target at real time `anchor_`.
  Duration anchor_{};
};

// Timers due at the same time run in the order in which they were started.
class Timer {
 public:
  Timer() = default;
  Timer(const Timer&) = delete;
  ~Timer() { stop(); }

  // The callback may restart or destroy the timer.
  void start(Clock& clock, Time due, std::function<void()> callback);
  void start_in(Clock& clock, Duration time, std::function<void()> callback) {
    start(clock, clock.now() + time, std::move(callback));
  }
  void stop();
  bool running() const { return clock_ != nullptr; }

 private:
  friend class Clock;

  Clock* clock_ = nullptr;
  Clock::Queue::iterator position_;
  std::function<void()> callback_;
};

}  // namespace wirefarm
