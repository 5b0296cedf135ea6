#include "server/unit/state.hpp"

#include <algorithm>

#include "devices/core/error.hpp"

namespace wirefarm {

State::State(const Model& model, const Schema& schema)
    : properties(schema), memories(model.memories.begin(), model.memories.end()) {}

std::vector<std::string> State::load(const storage::Record& record) {
  std::vector<std::string> misfits;
  for (const auto& [name, value] : record.properties) {
    try {
      const ValueSpec& spec = properties.schema().resolve("property", name);
      properties.set(spec, coerce(spec, value));
    } catch (const Error&) {
      misfits.push_back(name);
    }
  }
  for (const storage::Page& page : record.pages) {
    const auto memory = std::ranges::find_if(memories, [&](const Memory& candidate) {
      return candidate.spec().name == page.memory &&
             candidate.holds(page.offset, page.bytes.size());
    });
    memory != memories.end() ? memory->write(page.offset, page.bytes)
                             : misfits.push_back(page.memory);
  }
  return misfits;
}

storage::Record State::save() const {
  storage::Record record;
  for (const ValueSpec* spec : properties.differences(Values(properties.schema()))) {
    if (spec->stored) record.properties[spec->name] = properties.get(*spec);
  }
  for (const Memory& memory : memories) {
    std::ranges::move(Memory(memory.spec()).changes_to(memory), std::back_inserter(record.pages));
  }
  return record;
}

void State::write_changes(const std::string& owner, const State& after,
                          storage::Batch& batch) const {
  for (const ValueSpec* spec : properties.differences(after.properties)) {
    if (!spec->stored) continue;
    storage::PutProperty put{owner, spec->name};
    if (const Value& value = after.properties.get(*spec); value != spec->initial) put.value = value;
    batch.emplace_back(std::move(put));
  }
  for (std::size_t index = 0; index < memories.size(); ++index) {
    for (storage::Page& page : memories[index].changes_to(after.memories[index])) {
      batch.emplace_back(storage::PutPage{owner, std::move(page)});
    }
  }
}

void State::take_stored_parts(const State& other) {
  for (const ValueSpec* spec : properties.differences(other.properties)) {
    if (spec->stored) properties.set(*spec, other.properties.get(*spec));
  }
  for (std::size_t index = 0; index < memories.size(); ++index) {
    if (memories[index].spec().stored) memories[index] = other.memories[index];
  }
}

void State::lose_volatile_parts() {
  for (const ValueSpec* spec : properties.differences(Values(properties.schema()))) {
    if (!spec->stored && spec->access != Access::at_creation) properties.set(*spec, spec->initial);
  }
  for (Memory& memory : memories) {
    if (!memory.spec().stored) memory.erase();
  }
}

}  // namespace wirefarm
