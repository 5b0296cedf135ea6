// A recording's frames, and the framing that a model needs for them.
#pragma once

#include "server/import/import.hpp"
#include "server/import/notes.hpp"
#include "server/recording/exchanges.hpp"
#include "wirefarm/v1/behaviour.pb.h"

namespace wirefarm::replay {

struct Framed {
  v1::Framing requests;
  v1::Framing replies;
  recording::Conversation conversation;  // Without the frames that do not fit.
};

// Guesses what the options leave open. Throws Error.
Framed frame_recording(const std::string& path, const std::vector<recording::Entry>& entries,
                       const ReplayOptions& options, Notes& notes);

}  // namespace wirefarm::replay
