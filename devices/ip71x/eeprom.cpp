#include "devices/ip71x/eeprom.hpp"

#include <algorithm>
#include <functional>

#include "devices/core/text.hpp"
#include "devices/ip71x/findings.hpp"
#include "devices/ip71x/packet.hpp"

namespace wirefarm::ip71x {

Bytes Eeprom::read(std::uint16_t address, std::size_t count) {
  if (count > max_parameters) {
    context_.report(finding::read_too_long, concat("the count is ", count));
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
  context_.report(finding::erase_off_sector, concat("no sector starts at ", format_word(address)));
  return false;
}

bool Eeprom::write(std::uint16_t address, ByteView data) {
  const Values& properties = context_.properties();
  if (properties.boolean("auto_erase") && address % sector_size == 0) {
    // One write does both, so a failure cannot leave the sector erased and unwritten.
    Bytes sector = to_bytes(data);
    sector.resize(sector_size, erased);
    return context_.write(memory, address, sector);
  }
  if (!properties.boolean("strict_flash")) return context_.write(memory, address, data);
  return context_.write(memory, address, clear_bits(address, data));
}

bool Eeprom::erase(std::uint16_t address) {
  return context_.write(memory, address, Bytes(sector_size, erased));
}

bool Eeprom::check_range(std::string_view finding, std::uint16_t address, std::size_t count) {
  if (address < size && address + count <= size) return true;
  context_.report(finding, concat(count, " bytes at ", format_word(address)));
  return false;
}

// What flash cells hold after `data` is written over them.
Bytes Eeprom::clear_bits(std::uint16_t address, ByteView data) {
  Bytes cells = context_.read(memory, address, data.size());
  std::ranges::transform(cells, data, cells.begin(), std::bit_and<>());
  if (!std::ranges::equal(cells, data)) {
    context_.report(finding::write_without_erase,
                    concat("the ", data.size(), " bytes at ", format_word(address),
                           " need bits that only an erase can set"));
  }
  return cells;
}

}  // namespace wirefarm::ip71x
