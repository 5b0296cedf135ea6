#pragma once

#include "devices/core/protocol.hpp"

namespace wirefarm::arcnet {

extern const Protocol packets_protocol;
extern const Protocol host_protocol;

// Packets on the cable, as pcap link type 7 has them: SID, DID, data.
extern const Protocol line_protocol;

}  // namespace wirefarm::arcnet
