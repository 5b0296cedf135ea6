// Whether the sender of a set_address may be wrong about the settings through no fault of its own.
#pragma once

#include <algorithm>
#include <bitset>
#include <vector>

#include "devices/ip71x/settings.hpp"

namespace wirefarm::ip71x {

class Doubts {
 public:
  void raise() {
    sides_.set();
    disturbed_ = true;
  }

  void settle(PortId side) { sides_.reset(side); }
  bool has(PortId side) const { return sides_[side]; }

  void on_moved(const Address& from) {
    std::erase(former_, from);
    if (former_.size() == max_former) former_.erase(former_.begin());
    former_.push_back(from);
  }

  // Replies have no sequence number, so a late one passes for the answer to any later find.
  bool may_be_from_late_reply(const Address& address) const {
    return disturbed_ && std::ranges::count(former_, address) > 0;
  }

 private:
  static constexpr std::size_t max_former = 16;

  std::bitset<2> sides_;  // Since a disturbance, that side has not asked what the settings are.
  std::vector<Address> former_;
  bool disturbed_ = false;
};

}  // namespace wirefarm::ip71x
