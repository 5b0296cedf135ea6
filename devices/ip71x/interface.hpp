// The interface mode word, which says how the module talks to its MCU.
#pragma once

#include <cstdint>
#include <optional>

namespace wirefarm::ip71x {

enum class Interface { uart, transparent_uart, spi, i2c };

inline constexpr std::uint16_t factory_mode = 0x0400;
inline constexpr std::uint16_t mode_change_bit = 0x8000;  // B15. It is not stored.
inline constexpr std::uint16_t transparent_bit = 0x4000;  // B14, on a UART.
inline constexpr std::uint16_t two_wire_bit = 0x4000;     // B14, on I2C: there is no INT.

// B7 to B0: the I2C address, or the format of the UART.
constexpr std::uint8_t low_byte(std::uint16_t mode) { return static_cast<std::uint8_t>(mode); }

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

constexpr bool is_uart(Interface interface) {
  return interface == Interface::uart || interface == Interface::transparent_uart;
}

// The first byte of an SPI transaction is one of these, or the length of a packet to write.
inline constexpr std::uint8_t spi_read = 0x00;
inline constexpr std::uint8_t spi_status = 0xFF;

// An I2C transfer starts with an address, and its answer with the level of SDA after that.
inline constexpr std::uint8_t i2c_read_bit = 0x01;
inline constexpr std::uint8_t i2c_ack = 0x00;
inline constexpr std::uint8_t i2c_nack = 0x01;

// Our messages that are not a whole transfer. SPI has no use for these first bytes, and I2C
// reserves them.
inline constexpr std::uint8_t transfer_part = 0xFE;
inline constexpr std::uint8_t transfer_end = 0xFD;
inline constexpr std::uint8_t interrupt_level = 0xFC;

}  // namespace wirefarm::ip71x
