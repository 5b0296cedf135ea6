// Working out how a recording's requests and replies are framed.
#pragma once

#include "server/recording/recording.hpp"
#include "wirefarm/v1/behaviour.pb.h"

namespace wirefarm::replay {

// It is one with which a model can reproduce that side of the recording. Where silence ends frames,
// `silence` is the pause at which to cut the recording.
struct FramingGuess {
  v1::Framing framing;
  std::string remark;  // What nearly fitted.
};

struct FramingGuesses {
  FramingGuess requests;
  FramingGuess replies;
};

// `checksum` is a name, "none", or empty for any that we know.
FramingGuesses guess_framing(const std::vector<recording::Entry>& entries,
                             const std::string& checksum);

bool is_modbus_tcp(const v1::Framing& framing);

// Such as "end with '\r\n' and have the checksum xor8".
std::string describe(const v1::Framing& framing);

}  // namespace wirefarm::replay
