// An MCUap packet: what a frame carries between its header and its trailer (datasheet 10.1, 10.2).
#pragma once

#include <optional>
#include <string>

#include "devices/webchip/device_id.hpp"

namespace wirefarm::webchip {

enum class Command : std::uint8_t {
  read = 0x00,
  write = 0x01,
  read_table = 0x02,
  enable_event = 0x03,
  read_event = 0x04,
  write_table = 0x05,
  read_all = 0x06,
  discover = 0x10,
  disable_event = 0x13,
  reset = 0x18,
  disconnect = 0x1E,
  connect = 0x1F,
};

struct CommandSpec {
  Command command;
  std::string_view name;
  bool names_object;
  bool needs_connection;
};

// Nothing for a code that Table 23 lacks.
const CommandSpec* find_command(Command command);

// The mnemonic, or "unknown".
std::string_view name_of(Command command);

inline constexpr std::size_t max_name_size = 12;
inline constexpr std::uint8_t sequence_count = 8;
inline constexpr std::string_view super_password_name = "$Super_PW";
inline constexpr std::size_t super_password_size = 7;

bool is_legal_name(std::string_view name);
bool same_name(std::string_view one, std::string_view other);

struct Packet {
  std::uint32_t server = 0;
  DeviceId device{};

  // Table 21.
  bool event = false;
  bool busy = false;
  bool up = false;
  bool table_error = false;
  std::uint8_t sequence = 0;

  // Table 22.
  bool more = false;
  bool error = false;
  bool no_ack = false;
  Command command = Command::read;

  std::string name;
  bool name_ends = true;  // False if no NUL came after it.
  Bytes data;

  // Nothing if the bytes end before the command.
  static std::optional<Packet> from_bytes(ByteView bytes);
  Bytes to_bytes() const;

  bool writes_super_password() const {
    return command == Command::write && same_name(name, super_password_name);
  }

  bool operator==(const Packet&) const = default;
};

// What came of a command. The chip makes the reply from it.
struct Answer {
  enum class Sequel { none, restart, table_loaded };

  Bytes data;
  bool more = false;
  bool busy = false;                // It was not carried out, and may be sent again.
  std::string error;                // Why it failed, if it did.
  std::optional<std::string> name;  // In place of the name in the request.
  Sequel sequel = Sequel::none;
};

}  // namespace wirefarm::webchip
