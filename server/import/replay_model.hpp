#pragma once

#include "server/import/import.hpp"
#include "server/import/notes.hpp"
#include "wirefarm/v1/fleet.pb.h"

namespace wirefarm::replay {

// A model that does what the device in a recording did. Throws Error.
v1::ModelDefinition model_of(const std::string& path, std::string_view text,
                             const ReplayOptions& options, Notes& notes);

}  // namespace wirefarm::replay
