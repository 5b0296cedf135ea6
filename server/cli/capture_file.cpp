#include "server/cli/capture_file.hpp"

#include <cstring>

#include "devices/core/error.hpp"
#include "server/journal/pcapng.hpp"

namespace wirefarm::cli {
namespace {

// Where a block keeps these, in bytes.
constexpr std::size_t type_at = 0;
constexpr std::size_t size_at = 4;
constexpr std::size_t interface_at = 8;
constexpr std::size_t smallest_block = 12;

std::uint32_t word(std::string_view block, std::size_t offset) {
  std::uint32_t value = 0;
  std::memcpy(&value, block.data() + offset, sizeof value);
  return value;
}

}  // namespace

void CaptureFile::add(std::string_view page) {
  renumbered_.clear();
  while (!page.empty()) {
    const std::uint32_t size = page.size() < smallest_block ? 0 : word(page, size_at);
    if (size < smallest_block || size > page.size()) throw Error("the capture is not pcapng");
    add_block(std::string(page.substr(0, size)));
    page.remove_prefix(size);
  }
}

void CaptureFile::add_block(std::string block) {
  const std::uint32_t type = word(block, type_at);
  if (type == pcapng::section_header && !bytes_.empty()) return;
  if (type == pcapng::interface_description) {
    const auto [found, added] =
        interfaces_.try_emplace(block, static_cast<std::uint32_t>(interfaces_.size()));
    renumbered_.push_back(found->second);
    if (!added) return;
  }
  if (type == pcapng::enhanced_packet) {
    const std::uint32_t number = renumbered_.at(word(block, interface_at));
    std::memcpy(&block[interface_at], &number, sizeof number);
  }
  bytes_ += block;
}

}  // namespace wirefarm::cli
