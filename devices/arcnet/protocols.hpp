#pragma once

#include "devices/core/protocol.hpp"

namespace wirefarm::arcnet {

extern const Protocol packets_protocol;
extern const Protocol host_protocol;

// Packets on the cable, as pcap link type 7 has them: SID, DID, data.
extern const Protocol line_protocol;

// The names that the decoders give to frames and to their fields.
struct Vocabulary {
  std::vector<std::string> commands;
  std::vector<std::string> fields;
};

Vocabulary node_vocabulary();
Vocabulary line_vocabulary();

}  // namespace wirefarm::arcnet
