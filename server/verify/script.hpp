// A recording as the turns of a conversation, in the order in which they are played.
#pragma once

#include "server/recording/exchanges.hpp"

namespace wirefarm::verify {

using Frames = std::vector<recording::Frame>;

struct Turn {
  Frames requests;  // Several, if the gateway did not wait. None is a new connection.
  Frames output;    // All that the device said until the next turn.
};

struct Script {
  std::vector<Turn> turns;  // The first is a connection.
  Frames periodic;          // What looks so. It is in the turns too.
  Time end{};
};

// Throws Error if there is no request.
Script make_script(std::vector<recording::Entry> entries, const Protocol& protocol);

}  // namespace wirefarm::verify
