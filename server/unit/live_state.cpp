#include "server/unit/live_state.hpp"

#include "server/unit/unit.hpp"

namespace wirefarm {

LiveState::LiveState(Unit& unit, State state)
    : unit_(unit), state_(std::move(state)), commits_(unit.services().store, unit.name(), state_) {}

void LiveState::set(const ValueSpec& spec, Value value) {
  if (state_.properties.get(spec) == value) return;
  if (spec.stored) commits_.will_change();
  unit_.reporter().record_property(spec, value);
  state_.properties.set(spec, std::move(value));
  unit_.path().settle_soon();
}

void LiveState::write(MemoryId memory, std::size_t offset, ByteView bytes) {
  Memory& target = state_.memories.at(memory);
  if (target.spec().stored) commits_.will_change();
  target.write(offset, bytes);
  unit_.path().settle_soon();
}

}  // namespace wirefarm
