// How the two ports are framed, and how the journal describes what passes them.
#pragma once

#include "devices/core/protocol.hpp"

namespace wirefarm::webchip {

extern const Protocol mcuap;
extern const Protocol mcunet;

// Every name that their decoders give to a frame, and to a field.
std::vector<std::string> frame_names();
std::vector<std::string> field_names();

}  // namespace wirefarm::webchip
