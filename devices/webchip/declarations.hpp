// The rows under `objects` in a definition. With none, the device is a small thermostat.
#pragma once

#include "devices/core/values.hpp"
#include "devices/webchip/object.hpp"

namespace wirefarm::webchip {

const Schema& object_keys();

// Checks the rows, and throws Error.
std::vector<ValueSpec> object_properties(const std::vector<Values>& rows);

// Of rows that have passed that check.
std::vector<Object> declared_objects(const std::vector<Values>& rows);

}  // namespace wirefarm::webchip
