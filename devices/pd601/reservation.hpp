// Reservation (RegNo. 11) and ReserveTimer (RegNo. 8).
#pragma once

#include "devices/pd601/errors.hpp"

namespace wirefarm::pd601 {

class Reservation {
 public:
  Reservation(Context& context, Errors& errors) : context_(context), errors_(errors) {}

  bool held() const { return held_; }
  double seconds_left() const;

  void write(bool held);
  void test_and_set();

  // The same from a master, which learns from the reply whether it may write.
  void test_and_set(const Peer& master);
  bool was_refused(const Peer& master) const;

  // A master may have missed a reply, or taken another for it.
  void on_disturbance() { in_doubt_ = true; }

  void preset() { preset(context_.properties().number("reserve_preset")); }
  void preset(double seconds);

  void expire();
  void reset();

 private:
  Context& context_;
  Errors& errors_;
  bool held_ = false;
  std::optional<Peer> holder_;
  std::vector<Peer> refused_;  // The masters that found it taken, since it was last free.
  bool in_doubt_ = false;
  Time zero_at_{};  // ReserveTimer always counts down, but a timer runs only while it matters.
};

}  // namespace wirefarm::pd601
