#include "server/unit/memory.hpp"

#include <algorithm>

namespace wirefarm {

Bytes Memory::read(std::size_t offset, std::size_t size) const {
  if (!holds(offset, size)) throw std::logic_error("read past the end of " + spec_->name);
  Bytes bytes(size, spec_->erased);
  for (std::size_t done = 0; done < size;) {
    const std::size_t within = (offset + done) % page_size;
    const std::size_t count = std::min(size - done, page_size - within);
    if (const Page* page = find_page((offset + done) / page_size)) {
      std::copy_n(page->data() + within, count, bytes.data() + done);
    }
    done += count;
  }
  return bytes;
}

void Memory::write(std::size_t offset, ByteView bytes) {
  if (!holds(offset, bytes.size())) throw std::logic_error("write past the end of " + spec_->name);
  while (!bytes.empty()) {
    const std::size_t index = offset / page_size;
    const std::size_t count = std::min(bytes.size(), page_size - offset % page_size);
    if (index >= pages_.size()) pages_.resize(index + 1);
    if (pages_[index].use_count() != 1) pages_[index] = std::make_shared<Page>(copy_page(index));
    std::copy_n(bytes.data(), count, pages_[index]->data() + offset % page_size);
    offset += count;
    bytes = bytes.subspan(count);
  }
}

std::vector<storage::Page> Memory::changes_to(const Memory& after) const {
  std::vector<storage::Page> changes;
  if (!spec_->stored) return changes;
  for (std::size_t index = 0; index < std::max(pages_.size(), after.pages_.size()); ++index) {
    if (find_page(index) == after.find_page(index) || copy_page(index) == after.copy_page(index))
      continue;
    const std::size_t offset = index * page_size;
    changes.push_back(
        {spec_->name, offset, after.read(offset, std::min(page_size, spec_->size - offset))});
  }
  return changes;
}

const Memory::Page* Memory::find_page(std::size_t index) const {
  return index < pages_.size() ? pages_[index].get() : nullptr;
}

Memory::Page Memory::copy_page(std::size_t index) const {
  if (const Page* page = find_page(index)) return *page;
  Page erased;
  erased.fill(spec_->erased);
  return erased;
}

}  // namespace wirefarm
