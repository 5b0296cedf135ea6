// Trying framings on what one side of a recording sent.
#pragma once

#include "devices/scripted/frame_format.hpp"
#include "server/recording/exchanges.hpp"
#include "wirefarm/v1/behaviour.pb.h"

namespace wirefarm::replay {

inline constexpr std::uint32_t largest_frame = 65535;

// The body, if a model with this format would make exactly this frame of it.
std::optional<std::string> body_of(const scripted::FrameFormat& format, ByteView frame);

class Trial {
 public:
  Trial(const std::vector<recording::Entry>& entries, Direction direction);

  Direction direction() const { return direction_; }
  bool is_empty() const { return turns_.empty(); }
  bool is_text() const { return is_text_; }

  // Some whole frames from the start of the recording, each different.
  std::vector<Bytes> samples(const v1::Framing& framing) const;

  // The line of the first frame that a model with this framing could not hear or say as recorded.
  std::optional<int> misfit(const v1::Framing& framing) const;

 private:
  // Where this side stopped for the other.
  struct Turn {
    std::size_t sent;  // Its bytes so far.
    Time time;
    Duration pause = Duration::max();  // Until it went on.
  };

  const std::vector<recording::Entry>& entries_;
  Direction direction_;
  std::vector<Turn> turns_;
  bool is_text_;
};

}  // namespace wirefarm::replay
