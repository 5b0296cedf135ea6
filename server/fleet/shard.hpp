#pragma once

#include <cstdint>
#include <string_view>

namespace wirefarm {

struct ChangeRequest;

// One server's share of a fleet.
struct Shard {
  std::uint32_t index = 0;
  std::uint32_t count = 1;

  // "K/N". K may count from 0 or from 1: shard N is shard 0. Throws Error.
  static Shard parse(std::string_view text);

  // Keeps this shard's part of a fleet that has been checked whole. Devices that a bus or a link
  // joins stay together, and where they go depends only on their names.
  void take_share(ChangeRequest& fleet) const;
};

}  // namespace wirefarm
