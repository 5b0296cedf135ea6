// The faults that work on every model.
#pragma once

#include "devices/core/model.hpp"
#include "devices/core/random.hpp"
#include "server/wire/chunk.hpp"

namespace wirefarm {

struct Binding;

enum class FaultScope { wire, device, memory };

// What a fault keeps from working while it holds.
enum class Hold { nothing, traffic, listening, device, power, bits };

// What a frame effect works with. It puts whatever is to go on in `out`.
struct Tampering {
  Chunk chunk;
  const Values& parameters;
  Random& random;
  bool datagrams;
  std::vector<Chunk>& out;
  const void* fault;
  std::size_t offset;  // Where the chunk starts in its frame, if an earlier fault has split that.

  void pass_on() { out.push_back(std::move(chunk)); }
  void hold_up(Slowdown slowdown) {
    slowdown.fault = fault;
    chunk.slowdowns.push_back(slowdown);
  }
};

struct FaultKind : OperationSpec {
  FaultScope scope = FaultScope::wire;
  Hold hold = Hold::nothing;
  bool loses_trigger = false;  // The frame that sets it off goes no further.

  // At most one of these. Those that only hold, or are asked at each write, have neither.
  void (*tamper)(Tampering& tampering) = nullptr;
  void (*strike)(Binding& binding) = nullptr;
};

const std::vector<FaultKind>& fault_kinds();

// The memory that a fault's `memory` parameter names; by default the first. Throws Error.
MemoryId memory_named_in(const Values& parameters, const Model& model);

// All different ones, so that two flips never cancel.
void flip_bits(Bytes& bytes, std::size_t count, Random& random);

// The two halves of the table.
std::vector<FaultKind> frame_effects();
std::vector<FaultKind> outages();

}  // namespace wirefarm
