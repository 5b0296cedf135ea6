#include "devices/ip71x/eeprom.hpp"

#include <algorithm>
#include <functional>

#include "devices/core/text.hpp"
#include "devices/ip71x/findings.hpp"
#include "devices/ip71x/packet.hpp"

namespace wirefarm::ip71x {
namespace {

// What flash cells hold after `data` is written over them.
void program(std::span<std::uint8_t> cells, ByteView data) {
  std::ranges::transform(cells, data, cells.begin(), std::bit_and<>());
}

}  // namespace

Bytes Eeprom::read(std::uint16_t address, std::size_t count) {
  if (count > max_parameters) {
    context_.report(finding::read_too_long, fmt::format("the count is {}", count));
    return {};
  }
  if (!check_range(finding::read_past_end, address, count)) return {};
  return context_.read(memory, address, count);
}

bool Eeprom::check_write(std::uint16_t address, std::size_t count) {
  return check_range(finding::write_past_end, address, count);
}

bool Eeprom::check_erase(std::uint16_t address) {
  if (address < size && address % sector_size == 0) return true;
  context_.report(finding::erase_off_sector,
                  fmt::format("no sector starts at {}", format_word(address)));
  return false;
}

bool Eeprom::write(std::uint16_t address, ByteView data) {
  const bool strict = context_.properties().boolean("strict_flash");
  if (strict) intended_.resize(size, erased);
  if (context_.properties().boolean("auto_erase") && address % sector_size == 0) {
    // One write does both, so a failure cannot leave the sector erased and unwritten.
    Bytes sector = to_bytes(data);
    sector.resize(sector_size, erased);
    return replace(address, sector);
  }
  return strict ? clear_bits(address, data) : replace(address, data);
}

bool Eeprom::erase(std::uint16_t address) { return replace(address, Bytes(sector_size, erased)); }

bool Eeprom::check_range(std::string_view finding, std::uint16_t address, std::size_t count) {
  if (address < size && address + count <= size) return true;
  context_.report(finding, fmt::format("{} bytes at {}", count, format_word(address)));
  return false;
}

bool Eeprom::replace(std::uint16_t address, ByteView data) {
  if (!context_.write(memory, address, data)) return false;
  if (!intended_.empty()) std::ranges::copy(data, intended_.begin() + address);
  return true;
}

bool Eeprom::clear_bits(std::uint16_t address, ByteView data) {
  Bytes cells = context_.read(memory, address, data.size());
  program(cells, data);
  if (!std::ranges::equal(cells, data)) report_lost_bits(address, data, cells);
  if (!context_.write(memory, address, cells)) return false;
  program(std::span(intended_).subspan(address, data.size()), data);
  return true;
}

// The sender is blamed only for a bit that a write is known to have cleared.
void Eeprom::report_lost_bits(std::uint16_t address, ByteView data, ByteView cells) {
  const std::string detail = fmt::format("the {} bytes at {} need bits that only an erase can set",
                                         data.size(), format_word(address));
  for (std::size_t index = 0; index < data.size(); ++index) {
    if ((data[index] & ~cells[index] & ~intended_[address + index]) != 0) {
      return context_.report(finding::write_without_erase, detail);
    }
  }
  context_.note("not_erased", detail);
}

}  // namespace wirefarm::ip71x
