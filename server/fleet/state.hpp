// What a device holds apart from its RAM, and how that maps to database rows.
#pragma once

#include "devices/core/model.hpp"
#include "storage/records.hpp"

namespace wirefarm {

// Takes no space while it is erased. Ranges must lie inside it.
class Memory {
 public:
  explicit Memory(const MemorySpec& spec) : spec_(&spec) {}

  const MemorySpec& spec() const { return *spec_; }
  bool holds(std::size_t offset, std::size_t size) const {
    return offset <= spec_->size && size <= spec_->size - offset;
  }

  Bytes read(std::size_t offset, std::size_t size) const;
  void write(std::size_t offset, ByteView bytes);
  void erase() { bytes_ = {}; }

  // The stored pages in which `after` differs from this.
  std::vector<storage::Page> changes_to(const Memory& after) const;

 private:
  const MemorySpec* spec_;
  Bytes bytes_;
};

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
