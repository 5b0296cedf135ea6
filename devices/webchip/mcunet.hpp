// An MCUnet packet, between the chip and its MCU (datasheet 9.1, 9.2).
#pragma once

#include <optional>

#include "devices/core/bytes.hpp"

namespace wirefarm::webchip {

enum class McuCommand : std::uint8_t {
  read = 0x00,
  write = 0x01,
  read_event = 0x06,
  init = 0x0E,
  control = 0x0F,
};

// The mnemonic, or "unknown".
std::string_view name_of(McuCommand command);

// The sizes that the MCU's buffer may have, and how much of it is not data.
inline constexpr std::size_t min_mcu_buffer = 16;
inline constexpr std::size_t max_mcu_buffer = 69;
inline constexpr std::size_t mcu_header_size = 5;

struct McuPacket {
  McuCommand command = McuCommand::read;
  bool more = false;
  bool offline = false;  // The bit is called Online, but it is 1 while there is no connection.
  std::uint8_t control = 0;
  std::uint16_t parameter = 0;
  Bytes data;

  // Nothing unless the first byte gives the size of the whole, and that is one a buffer may hold.
  static std::optional<McuPacket> from_bytes(ByteView bytes);
  Bytes to_bytes() const;
};

}  // namespace wirefarm::webchip
