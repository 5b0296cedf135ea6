// Under instant timing a command is over before its driver can look, so TA and RI would never be
// seen low (table 6.5). The line still does not wait, for the driver may never look. Instead the
// next read of Status leaves out what has risen, unless an interrupt has already told of it.
#pragma once

#include "devices/arcnet/registers.hpp"

namespace wirefarm::arcnet {

// All bits are those of the Status register.
class StatusLag {
 public:
  void on_enabled(std::uint8_t bits) { unseen_falls_ |= bits; }

  // Returns whether any of them will show late.
  bool on_hurried(std::uint8_t risen) {
    hidden_ |= risen & unseen_falls_;
    return has(risen, unseen_falls_);
  }

  void on_interrupt(std::uint8_t bits) {
    unseen_falls_ &= low_byte(~bits);
    hidden_ &= low_byte(~bits);
    shown_low_ &= low_byte(~bits);
  }

  void catch_up() { hidden_ = shown_low_ = 0; }

  // For all that the driver knows, these have not risen.
  bool was_shown_low(std::uint8_t bits) const { return has(shown_low_, bits); }

  std::uint8_t show(std::uint8_t status) {
    const std::uint8_t shown = status & low_byte(~hidden_);
    shown_low_ = status & hidden_;
    unseen_falls_ = hidden_ = 0;
    return shown;
  }

 private:
  std::uint8_t unseen_falls_ = 0;
  std::uint8_t hidden_ = 0;
  std::uint8_t shown_low_ = 0;
};

}  // namespace wirefarm::arcnet
