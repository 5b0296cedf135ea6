// Register messages have no checksum and no number, so after a disturbance a master may be wrong
// about any register. Findings that rest on one are held back until the master has seen it again.
#pragma once

#include "devices/pd601/registers.hpp"

namespace wirefarm::pd601 {

class Doubts {
 public:
  void raise() {
    doubted_ = ~0U;
    just_raised_ = true;
  }

  // The frame that comes with a disturbance may itself be damaged, so it settles nothing.
  void settle(Swno number) {
    if (!just_raised_) doubted_ &= ~bit(number);
  }

  void on_frame_done() { just_raised_ = false; }
  bool just_raised() const { return just_raised_; }
  bool has(Swno number) const { return (doubted_ & bit(number)) != 0; }

 private:
  static std::uint32_t bit(Swno number) { return 1U << static_cast<unsigned>(number); }

  std::uint32_t doubted_ = 0;
  bool just_raised_ = false;
};

}  // namespace wirefarm::pd601
