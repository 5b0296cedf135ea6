#pragma once

#include <array>
#include <memory>

#include "devices/core/model.hpp"
#include "storage/records.hpp"

namespace wirefarm {

// Copies share the pages that neither has written since, so a commit costs only what changed. An
// erased page takes no space. Ranges must lie inside the memory.
class Memory {
 public:
  explicit Memory(const MemorySpec& spec) : spec_(&spec) {}

  const MemorySpec& spec() const { return *spec_; }
  bool holds(std::size_t offset, std::size_t size) const {
    return offset <= spec_->size && size <= spec_->size - offset;
  }

  Bytes read(std::size_t offset, std::size_t size) const;
  void write(std::size_t offset, ByteView bytes);
  void erase() { pages_.clear(); }

  // The stored pages in which `after` differs from this.
  std::vector<storage::Page> changes_to(const Memory& after) const;

 private:
  static constexpr std::size_t page_size = 256;
  using Page = std::array<std::uint8_t, page_size>;

  const Page* find_page(std::size_t index) const;
  Page copy_page(std::size_t index) const;

  const MemorySpec* spec_;
  std::vector<std::shared_ptr<Page>> pages_;
};

}  // namespace wirefarm
