// The register map.
#pragma once

#include <cstdint>
#include <string_view>

namespace wirefarm::pd601 {

// SWNo: 16 x channel + register. The service channel is 0, and the port is channel 1.
enum class Swno : std::uint16_t {
  device_id = 0x01,
  reset = 0x03,
  pnet_serial_no = 0x04,
  write_enable = 0x0D,
  output_buffer = 0x10,
  input_buffer,
  handshake,
  special_features,
  modem_param,
  node_param,
  baudrate,
  retries,
  reserve_timer,
  ch_config,
  reserve_preset,
  reservation,
  datamode_param,
  maintenance,
  ch_type,
  ch_error,
};

enum class Kind {
  constant,
  live,
  boolean,  // Live, and open to test-and-set.
  buffer,
  stored,         // In the EEPROM.
  configuration,  // In the EEPROM, and a write restarts the channel.
};

struct Register {
  Swno number;
  std::string_view name;
  Kind kind;
  std::size_t size;
  std::size_t address = 0;  // In the EEPROM.

  bool in_eeprom() const { return kind == Kind::stored || kind == Kind::configuration; }
};

inline constexpr std::size_t eeprom_size = 150;
inline constexpr std::size_t max_serial_number_size = 20;

const Register* find_register(std::uint16_t number);
const Register& register_at(Swno number);

}  // namespace wirefarm::pd601
