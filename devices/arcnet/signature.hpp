// The wait for the D1 signature under `strict` (datasheet 10.1).
//
// A socket's round trip can take longer than the wait, so the clock cannot tell whether a driver
// waited. A driver that states its waits is therefore judged by them instead.
#pragma once

#include "devices/arcnet/line.hpp"

namespace wirefarm::arcnet {

class Signature {
 public:
  // The context is for `timer`, which calls on_timer().
  Signature(Chip& chip, Context& context, TimerId timer)
      : chip_(chip), context_(context), timer_(timer) {}

  void start(const Line& line);
  void on_timer(const Line& line);
  void on_stated_wait(Duration time);
  void on_new_driver() { waits_are_stated_ = false; }

  // How much of the 96 us a driver that looks now has waited. Nothing if it is not too early.
  std::optional<Duration> early_after() const;
  void excuse() { excused_ = true; }

 private:
  void write();

  Chip& chip_;
  Context& context_;
  TimerId timer_;
  Time started_{};
  Duration stated_{};
  Duration needed_{};
  bool pending_ = false;
  bool awaits_idle_line_ = false;
  bool waits_are_stated_ = false;
  bool excused_ = false;
};

}  // namespace wirefarm::arcnet
