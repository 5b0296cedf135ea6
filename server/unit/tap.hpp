// Lets a recording see what one device hears and says, on its own side of the faults.
#pragma once

#include <map>
#include <string>

#include "server/journal/wire_frame.hpp"

namespace wirefarm {

class Tap {
 public:
  // A reply is shown early, with the time at which the device's own delay will be over.
  virtual void on_frame(std::string_view port, const WireFrame& frame, Time time) = 0;
  virtual void on_power_off() = 0;
  virtual void on_removed() = 0;

 protected:
  ~Tap() = default;
};

// Those of a whole farm, by device. None may come or go from inside a call of Tap's.
struct Taps : std::multimap<std::string, Tap*> {
  template <class Tell>
  void tell(const std::string& device, Tell tell) const {
    if (empty()) return;
    for (auto [tap, end] = equal_range(device); tap != end; ++tap) tell(*tap->second);
  }
};

}  // namespace wirefarm
