// The COM20019I as its microcontroller sees it (datasheet tables 6.1 to 6.11).
#pragma once

#include <cstdint>

#include "devices/core/bytes.hpp"

namespace wirefarm::arcnet {

inline constexpr std::size_t ram_size = 2048;
inline constexpr std::size_t register_count = 8;

enum class Register : std::uint8_t {
  status = 0,
  mask = 0,
  diagnostics = 1,
  command = 1,
  pointer_high = 2,
  pointer_low = 3,
  data = 4,
  sub_address = 5,
  configuration = 6,
  selected = 7,  // The one that the sub-address names.
};

enum class SubAddress : std::uint8_t { tentative_id, node_id, setup_1, next_id, setup_2 };

namespace status {
inline constexpr std::uint8_t ri = 0x80;          // TRI under command chaining.
inline constexpr std::uint8_t chained_ri = 0x40;  // Where RI and TA move under command chaining.
inline constexpr std::uint8_t chained_ta = 0x20;
inline constexpr std::uint8_t por = 0x10;
inline constexpr std::uint8_t test = 0x08;
inline constexpr std::uint8_t recon = 0x04;
inline constexpr std::uint8_t tma = 0x02;
inline constexpr std::uint8_t ta = 0x01;  // TTA under command chaining.
inline constexpr std::uint8_t of_transmitter = chained_ta | tma | ta;
inline constexpr std::uint8_t of_receiver = ri | chained_ri;
}  // namespace status

namespace diagnostic {
inline constexpr std::uint8_t myrecon = 0x80;
inline constexpr std::uint8_t dupid = 0x40;
inline constexpr std::uint8_t rcvact = 0x20;
inline constexpr std::uint8_t token = 0x10;
inline constexpr std::uint8_t excnak = 0x08;
inline constexpr std::uint8_t tentid = 0x04;
inline constexpr std::uint8_t new_next_id = 0x02;
}  // namespace diagnostic

namespace command {
inline constexpr std::uint8_t clear_transmit_interrupt = 0x00;
inline constexpr std::uint8_t disable_transmitter = 0x01;
inline constexpr std::uint8_t disable_receiver = 0x02;
inline constexpr std::uint8_t enable_transmit = 0x03;
inline constexpr std::uint8_t enable_receive = 0x04;
inline constexpr std::uint8_t define_configuration = 0x05;
inline constexpr std::uint8_t clear_flags = 0x06;
inline constexpr std::uint8_t clear_receive_interrupt = 0x08;

// Their operands.
inline constexpr std::uint8_t broadcasts = 0x80;
inline constexpr std::uint8_t half_page = 0x20;
inline constexpr std::uint8_t page = 0x18;
inline constexpr std::uint8_t long_packets = 0x08;
inline constexpr std::uint8_t recon = 0x10;
inline constexpr std::uint8_t por = 0x08;

// Where the page of an enable command begins (6.4.1).
constexpr std::size_t page_address(std::uint8_t code) {
  return (code & page) / 8 * 512 + ((code & half_page) != 0 ? 256 : 0);
}
}  // namespace command

namespace pointer {
inline constexpr std::uint8_t rddata = 0x80;
inline constexpr std::uint8_t autoinc = 0x40;
inline constexpr std::uint8_t address = 0x07;
}  // namespace pointer

namespace configuration {
inline constexpr std::uint8_t reset = 0x80;
inline constexpr std::uint8_t cchen = 0x40;
inline constexpr std::uint8_t txen = 0x20;
inline constexpr std::uint8_t extended_timeout = 0x18;  // ET1, then ET2.
inline constexpr std::uint8_t backplane = 0x04;
inline constexpr std::uint8_t sub_address = 0x03;
}  // namespace configuration

namespace setup_1 {
inline constexpr std::uint8_t four_naks = 0x40;
inline constexpr std::uint8_t rcvall = 0x10;
inline constexpr std::uint8_t prescaler = 0x0E;
inline constexpr std::uint8_t divide_by_64 = 0x06;
inline constexpr std::uint8_t divide_by_128 = 0x08;
}  // namespace setup_1

namespace setup_2 {
inline constexpr std::uint8_t ef = 0x08;
inline constexpr std::uint8_t nosync = 0x04;
inline constexpr std::uint8_t rcntm = 0x03;
}  // namespace setup_2

constexpr bool has(unsigned value, unsigned bits) { return (value & bits) != 0; }
constexpr std::uint8_t low_byte(std::size_t value) { return static_cast<std::uint8_t>(value); }
constexpr std::uint8_t bit_if(bool condition, std::uint8_t bit) { return condition ? bit : 0; }

// All that a driver can do to a chip.
class Registers {
 public:
  virtual std::uint8_t read(Register address) = 0;
  virtual Bytes read(Register address, std::size_t count) = 0;
  virtual void write(Register address, std::uint8_t value) = 0;
  virtual void hardware_reset() = 0;

 protected:
  ~Registers() = default;
};

}  // namespace wirefarm::arcnet
