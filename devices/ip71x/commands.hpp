// The system packets (type FF): who may send each, and what its parameters are.
#pragma once

#include "devices/core/device.hpp"
#include "devices/ip71x/packet.hpp"

namespace wirefarm::ip71x {

inline constexpr PortId lan_port = 0;
inline constexpr PortId mcu_port = 1;

enum class Subclass : std::uint8_t {
  find = 0xFE,
  set_address = 0xFD,
  sync = 0xFC,
  get_name = 0xEE,
  set_name = 0xED,
  debug = 0xEC,
  master_changed = 0xDE,
  select_master = 0xDD,
  link = 0xDC,
  eeprom_read = 0xCE,
  eeprom_write = 0xCD,
  eeprom_erase = 0xCC,
};

inline constexpr std::uint8_t status_ok = 0x00;
inline constexpr std::uint8_t status_failed = 0x01;

// Who may send a subclass to the module.
enum class Sender { computer, mcu, either, nobody };

enum class Format {
  number,
  count,  // The size of the data that ends the packet.
  code,
  status,
  flag,
  port,
  word,
  ip,
  mac,
  data,  // All that is left.
  name,  // An encoding, then all that is left.
};

// The bytes that a field takes, leaving out "all that is left".
std::size_t fixed_size(Format format);

struct Field {
  std::string_view name;
  Format format;
};

using Layout = std::vector<Field>;

struct Command {
  Subclass subclass;
  std::string_view name;
  Sender sender;
  Layout request;
  Layout reply;
};

const std::vector<Command>& commands();
const Command* find_command(std::uint8_t subclass);

// Checks the payload of a system packet that came in on `port`: its subclass, side and size.
std::optional<Flaw> find_command_flaw(PortId port, ByteView payload);

Bytes make_system_packet(Subclass subclass, ByteView parameters);

}  // namespace wirefarm::ip71x
