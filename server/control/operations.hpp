// What a call or a scenario's step does to running devices. Preparing one checks whatever does not
// depend on their state and changes nothing, so that a scenario can be refused before it starts.
#pragma once

#include "server/fleet/farm.hpp"
#include "wirefarm/v1/control.pb.h"

namespace wirefarm {

struct Operation {
  std::vector<Unit*> units;
  std::function<void(Unit&)> act;

  // Optional. Runs on all the units before `act` runs on any. Both may throw Error.
  std::function<void(Unit&)> check;

  // Calls back once the changes are committed. Must run in the event that prepared it.
  void perform(StateStore::Completion done) const;
};

// These throw Error.
Operation prepare(Farm& farm, const v1::SetPropertiesRequest& request);
Operation prepare(Farm& farm, const v1::RunActionRequest& request);
Operation prepare(Farm& farm, const v1::WriteMemoryRequest& request);
Operation prepare(Farm& farm, const v1::SetPowerRequest& request);
Operation prepare(Farm& farm, const v1::FactoryResetRequest& request);
Operation prepare(Farm& farm, const v1::SendBytesRequest& request);

// A request's `target`, `port` and `direction`. These throw Error.
Unit& only_target(const Farm& farm, const std::string& target);
PortId port_of(const Unit& unit, const std::string& name);
Direction one_direction(const std::string& text, Direction usual);

// The memory's position, if the range lies inside it.
MemoryId resolve_range(const Unit& unit, const std::string& memory, std::size_t offset,
                       std::size_t size);

// Throws Error for one that is unknown or write-only.
const ValueSpec& resolve_readable(const Unit& unit, const std::string& property);

void when_all_durable(const std::vector<Unit*>& units, StateStore::Completion done);

// Advances the clock, once input that has already reached the host has been read.
void advance(Farm& farm, Duration duration, StateStore::Completion done);

}  // namespace wirefarm
