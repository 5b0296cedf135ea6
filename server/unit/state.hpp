// What a device holds apart from its RAM, and how that maps to database rows.
#pragma once

#include "server/unit/memory.hpp"

namespace wirefarm {

struct State {
  State(const Model& model, const Schema& schema);

  // Takes what fits from stored rows, and returns the names of those that do not.
  std::vector<std::string> load(const storage::Record& record);
  storage::Record save() const;

  // Adds the writes that turn the rows of this state into those of `after`.
  void write_changes(const std::string& owner, const State& after, storage::Batch& batch) const;

  void take_stored_parts(const State& other);
  void lose_volatile_parts();

  Values properties;
  std::vector<Memory> memories;
};

}  // namespace wirefarm
