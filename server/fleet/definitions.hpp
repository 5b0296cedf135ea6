// Definitions as the database holds them.
#pragma once

#include <variant>

#include "server/fleet/catalogue.hpp"
#include "server/unit/blueprint.hpp"

namespace wirefarm {

storage::Blob encode(const Blueprint& blueprint);
storage::Blob encode(const Link& link);

// Throws Error if it is damaged, or is of a model that is not in the catalogue.
std::variant<Blueprint, Link> decode_definition(const Catalogue& catalogue, ByteView bytes);

// The owner under which a link is stored. No device can have such a name.
inline std::string link_key(const std::string& end) { return "link:" + end; }

}  // namespace wirefarm
