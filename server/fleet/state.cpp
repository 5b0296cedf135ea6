#include "server/fleet/state.hpp"

#include <algorithm>

#include "devices/core/error.hpp"

namespace wirefarm {
namespace {

constexpr std::size_t page_size = 256;

}  // namespace

Bytes Memory::read(std::size_t offset, std::size_t size) const {
  if (!holds(offset, size)) throw std::logic_error("read past the end of " + spec_->name);
  if (bytes_.empty()) return Bytes(size, spec_->erased);
  return to_bytes(ByteView(bytes_).subspan(offset, size));
}

void Memory::write(std::size_t offset, ByteView bytes) {
  if (!holds(offset, bytes.size())) throw std::logic_error("write past the end of " + spec_->name);
  bytes_.resize(spec_->size, spec_->erased);
  std::ranges::copy(bytes, bytes_.data() + offset);
}

std::vector<storage::Page> Memory::changes_to(const Memory& after) const {
  std::vector<storage::Page> pages;
  if (!spec_->stored || bytes_ == after.bytes_) return pages;
  const Bytes erased(bytes_.empty() || after.bytes_.empty() ? spec_->size : 0, spec_->erased);
  const ByteView old_bytes = bytes_.empty() ? erased : bytes_;
  const ByteView new_bytes = after.bytes_.empty() ? erased : after.bytes_;
  for (std::size_t offset = 0; offset < spec_->size; offset += page_size) {
    const ByteView page = new_bytes.subspan(offset, std::min(page_size, spec_->size - offset));
    if (as_text(page) != as_text(old_bytes.subspan(offset, page.size()))) {
      pages.push_back({spec_->name, offset, to_bytes(page)});
    }
  }
  return pages;
}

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
