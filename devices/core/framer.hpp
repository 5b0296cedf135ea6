#pragma once

#include "devices/core/protocol.hpp"

namespace wirefarm {

// A run of wire bytes and what the framer made of it. Valid until the framer's next call.
struct Piece {
  FrameKind kind;
  ByteView bytes;
};

// Holds a stream's bytes until they make a piece. Every byte comes out in exactly one piece.
class Framer {
 public:
  void add(ByteView bytes) { append(buffer_, bytes); }

  // The protocol is given each time, because a frame may switch the port to another.
  std::optional<Piece> next(const Protocol& protocol);

  // Gives up waiting, and returns what is held as an incomplete frame.
  std::optional<Piece> flush();

  bool empty() const { return start_ == buffer_.size(); }

 private:
  Bytes buffer_;
  std::size_t start_ = 0;
  bool discarding_ = false;
};

}  // namespace wirefarm
