// The module's EEPROM. Each range check reports its own finding.
#pragma once

#include "devices/core/device.hpp"

namespace wirefarm::ip71x {

class Eeprom {
 public:
  static constexpr MemoryId memory = 0;
  static constexpr std::size_t sector_size = 512;
  static constexpr std::size_t size = 12 * sector_size;
  static constexpr std::uint8_t erased = 0xFF;

  explicit Eeprom(Context& context) : context_(context) {}

  // Gives no data for a range that cannot be read.
  Bytes read(std::uint16_t address, std::size_t count);

  bool check_write(std::uint16_t address, std::size_t count);
  bool check_erase(std::uint16_t address);

  // These two take what passed the check, and return false if the memory failed.
  bool write(std::uint16_t address, ByteView data);
  bool erase(std::uint16_t address);

  // An erase may have been lost, or a write damaged.
  void on_disturbance() { intended_.clear(); }

 private:
  bool check_range(std::string_view finding, std::uint16_t address, std::size_t count);
  bool replace(std::uint16_t address, ByteView data);
  bool clear_bits(std::uint16_t address, ByteView data);
  void report_lost_bits(std::uint16_t address, ByteView data, ByteView cells);

  Context& context_;

  // What the successful writes and erases since power-on or a disturbance would have made of a
  // blank memory. A bit that is 1 here and 0 in the memory may be a fault's work. Empty until
  // strict_flash needs it.
  Bytes intended_;
};

}  // namespace wirefarm::ip71x
