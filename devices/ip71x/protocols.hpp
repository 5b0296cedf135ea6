// How each port's bytes are framed.
#pragma once

#include "devices/core/protocol.hpp"
#include "devices/ip71x/interface.hpp"

namespace wirefarm::ip71x {

const Protocol& lan_protocol();
const Protocol& mcu_protocol(Interface interface, bool keeps_delays);

}  // namespace wirefarm::ip71x
