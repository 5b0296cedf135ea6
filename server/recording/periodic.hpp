// Telling what a device sends by its own clock from what it sends because it is polled.
#pragma once

#include "server/recording/exchanges.hpp"

namespace wirefarm::recording {

// What frames of one sort have in common: the first word of text, or else a first byte and a size.
std::string sort_of(ByteView frame);

// How long a run of times takes to repeat its pattern, and how many of them one round has.
struct Rhythm {
  Duration period;
  std::size_t beats;
};
std::optional<Rhythm> rhythm_of(const std::vector<Time>& times);

std::vector<bool> find_periodic(const std::vector<Frame>& frames);  // One for each frame.

}  // namespace wirefarm::recording
