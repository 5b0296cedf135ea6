// A recording as frames, and those as requests with their replies.
#pragma once

#include "server/recording/recording.hpp"

namespace wirefarm::recording {

struct Frame {
  Direction direction;
  FrameKind kind;
  Bytes bytes;  // As they were on the wire.
  Time start;   // Of the read with its first byte,
  Time end;     // and of that with its last.
  int line;     // Where it starts.
};

// Every byte is in exactly one frame, however the reads fell. They are in the order of their ends.
std::vector<Frame> cut_frames(const std::vector<Entry>& entries, const Protocol& protocol);

// The same for one direction, whose own protocol this is.
std::vector<Frame> cut_frames(std::span<const Entry> entries, Direction direction,
                              const Protocol& protocol);

struct Exchange {
  Frame request;
  std::vector<Frame> replies;  // None is silence.
};

struct Conversation {
  std::vector<Exchange> exchanges;
  std::vector<Frame> periodic;    // What the device sent by its own clock.
  std::vector<Frame> unprompted;  // Whatever else answers no request, such as a greeting.
};

Conversation group_frames(std::vector<Frame> frames);

}  // namespace wirefarm::recording
