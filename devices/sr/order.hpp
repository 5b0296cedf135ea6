// Judges a frame from the host by the rules alone, whatever state the receiver is in.
#pragma once

#include <optional>

#include "devices/sr/commands.hpp"

namespace wirefarm::sr {

// A correct command or status request.
struct Order {
  const Command* command;
  std::optional<Effect> effect;  // A request has none.
};

// Takes a whole or oversized frame. If it is incorrect, reports why and returns nothing.
std::optional<Order> read_order(Context& context, const Frame& frame);

}  // namespace wirefarm::sr
