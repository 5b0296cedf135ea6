#pragma once

#include "server/unit/commit_tracker.hpp"

namespace wirefarm {

class Unit;

// A running unit's properties and memories. Changes made here are journalled and committed.
class LiveState {
 public:
  LiveState(Unit& unit, State state);

  const State& get() const { return state_; }
  CommitTracker& commits() { return commits_; }

  void set(const ValueSpec& spec, Value value);
  void write(MemoryId memory, std::size_t offset, ByteView bytes);

  // For what is not stored, or whose commit the caller sees to.
  State& for_overwriting() { return state_; }

 private:
  Unit& unit_;
  State state_;
  CommitTracker commits_;
};

}  // namespace wirefarm
