// Takes a device as it is now to another farm, with whatever its other ports lead to.
#pragma once

#include "server/fleet/farm.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm {

bool is_proxy(const Unit& unit);

// What is on `port` stays behind. Throws Error.
v1::ExportDeviceResponse export_unit(Farm& farm, Unit& unit, PortId port);

// Adds them to an empty farm, without power, and returns the one that was asked for. Their
// endpoints lead nowhere, so nothing of the host's is opened. Throws Error.
Unit& import_units(Farm& farm, const v1::ExportDeviceResponse& exported);

// Switches them on as they were, with their faults and rules. Throws Error.
void start_imported(Farm& farm, const v1::ExportDeviceResponse& exported);

}  // namespace wirefarm
