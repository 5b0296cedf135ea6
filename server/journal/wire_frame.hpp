#pragma once

#include <array>

#include "devices/core/protocol.hpp"
#include "server/journal/selector.hpp"

namespace wirefarm {

// How to read some bytes from a wire.
struct Framing {
  std::shared_ptr<const Protocol> protocol{std::shared_ptr<void>(), &raw_bytes};
  Direction direction = Direction::to_device;
  FrameKind kind = FrameKind::whole;
  bool slip = false;
};

struct WireFrame {
  Framing framing;
  ByteView bytes;
};

// What is not a whole frame is named for what it is. These are in the order of FrameKind.
inline constexpr std::array broken_frame_names{"noise", "oversized", "incomplete", "corrupt"};

Decoded decode(const WireFrame& frame);

std::string_view to_string(Direction direction);

// Takes "to_device" and "from_device", and gives nothing for "" and "both". Throws Error.
std::optional<Direction> parse_direction(std::string_view text);

// Every part that is set must hold.
struct FrameMatch {
  std::optional<Glob> command;
  std::vector<std::pair<std::string, Glob>> fields;
  std::vector<Bytes> contents;
  std::string port;

  bool empty() const { return !command && fields.empty() && contents.empty() && port.empty(); }
  bool matches(const WireFrame& frame, std::string_view on_port) const {
    return mismatches(frame, on_port) == 0;
  }

  // How far off a frame is, for showing the nearest ones.
  int mismatches(const WireFrame& frame, std::string_view on_port) const;
};

}  // namespace wirefarm
