#pragma once

#include <string>

#include <fuzzer/FuzzedDataProvider.h>

#include "devices/core/model.hpp"

namespace wirefarm::fuzz {

void model_target(const Model& model, ByteView bytes);
void bus_target(const Model& kind, ByteView bytes);
void telnet_target(ByteView input);
void fleet_target(ByteView input);
void scenario_target(ByteView input);
void recording_target(ByteView bytes);
void pyvisa_target(ByteView input);
void template_target(ByteView bytes);
void framing_target(ByteView bytes);
void lua_target(ByteView input);
void library_target(const Model& model, ByteView bytes);

// Bytes for a port. Often they get a right checksum, which a fuzzer would seldom find.
Bytes wire_bytes(const Model& model, FuzzedDataProvider& input);

template <class Range>
const auto& pick(const Range& range, FuzzedDataProvider& input) {
  return *std::next(range.begin(), input.ConsumeIntegralInRange<std::ptrdiff_t>(
                                       0, range.end() - range.begin() - 1));
}

}  // namespace wirefarm::fuzz
