// How the two ports are framed, and how the journal describes what passes them.
#pragma once

#include "devices/core/protocol.hpp"

namespace wirefarm::webchip {

extern const Protocol mcuap;
extern const Protocol mcunet;

}  // namespace wirefarm::webchip
