// The interface mode word, which says how the module talks to its MCU.
#pragma once

#include <cstdint>
#include <optional>

namespace wirefarm::ip71x {

enum class Interface { uart, transparent_uart, spi, i2c };

inline constexpr std::uint16_t factory_mode = 0x0400;
inline constexpr std::uint16_t mode_change_bit = 0x8000;  // B15. It is not stored.
inline constexpr std::uint16_t transparent_bit = 0x4000;  // B14.

// B11 to B8 choose the hardware. Returns nothing for a reserved value.
constexpr std::optional<Interface> interface_of(std::int64_t mode) {
  switch (mode >> 8 & 0x0F) {
    case 0b0001:
      return Interface::i2c;
    case 0b0010:
      return Interface::spi;
    case 0b0100:
      return (mode & transparent_bit) != 0 ? Interface::transparent_uart : Interface::uart;
    default:
      return std::nullopt;
  }
}

// The first byte of an SPI transaction is one of these, or the length of a packet to write.
inline constexpr std::uint8_t spi_read = 0x00;
inline constexpr std::uint8_t spi_status = 0xFF;

}  // namespace wirefarm::ip71x
