// Sends a script's requests at its own pace, but waits for a device that is slower.
#pragma once

#include "server/verify/bench.hpp"
#include "server/verify/script.hpp"

namespace wirefarm::verify {

struct Line {
  const Protocol& protocol;
  Duration byte_time;  // Zero, if it is not serial.

  // From the first byte of a request until the device knows that it has the last.
  Duration time_to_hear(ByteView request) const;
};

struct Played {
  struct Turn {
    Time began;
    Frames output;
  };
  std::vector<Turn> turns;  // One for each of the script's.
  Frames afterwards;        // What a copy said when it was then left alone.
  Frames periodic;          // Those of all these that the device sends by its own clock.
  Time start;               // The moments that stand for the recording's start and end.
  Time end;
};

// A reply may be `patience` later than it was in the recording. Throws Error.
Played play(const Script& script, const Line& line, Duration patience, Bench& bench);

}  // namespace wirefarm::verify
