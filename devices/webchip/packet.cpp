#include "devices/webchip/packet.hpp"

#include <algorithm>

#include "devices/core/text.hpp"
#include "devices/webchip/words.hpp"

namespace wirefarm::webchip {
namespace {

// Table 23. The two flags are: names an object, needs a connection.
constexpr CommandSpec commands[] = {
    {Command::connect, "CONT", false, false},    {Command::disconnect, "DICN", false, true},
    {Command::read, "READ", true, true},         {Command::read_all, "RDAL", false, true},
    {Command::read_table, "RDPR", false, true},  {Command::read_event, "RDEV", false, true},
    {Command::write, "WRIT", true, true},        {Command::write_table, "WRPR", false, true},
    {Command::enable_event, "ENEV", true, true}, {Command::disable_event, "DSEV", true, true},
    {Command::discover, "DISV", false, false},   {Command::reset, "RESET", false, false},
};

constexpr std::size_t device_offset = 4;
constexpr std::size_t state_offset = 12;
constexpr std::size_t command_offset = 13;
constexpr std::size_t name_offset = 14;

struct Flag {
  bool Packet::*member;
  std::size_t offset;
  std::uint8_t bit;
};

constexpr Flag flags[] = {
    {&Packet::event, state_offset, 0x80},    {&Packet::busy, state_offset, 0x40},
    {&Packet::up, state_offset, 0x20},       {&Packet::table_error, state_offset, 0x10},
    {&Packet::more, command_offset, 0x80},   {&Packet::error, command_offset, 0x40},
    {&Packet::no_ack, command_offset, 0x20},
};

bool may_start_name(char letter) {
  return (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') || letter == '$';
}

bool may_be_in_name(char letter) {
  return may_start_name(letter) || (letter >= '0' && letter <= '9') || letter == '_' ||
         letter == '#';
}

}  // namespace

const CommandSpec* find_command(Command command) {
  const auto* found = std::ranges::find(commands, command, &CommandSpec::command);
  return found == std::end(commands) ? nullptr : found;
}

std::string_view name_of(Command command) {
  const CommandSpec* spec = find_command(command);
  return spec == nullptr ? "unknown" : spec->name;
}

bool is_legal_name(std::string_view name) {
  return !name.empty() && name.size() <= max_name_size && may_start_name(name.front()) &&
         std::ranges::all_of(name, may_be_in_name);
}

bool same_name(std::string_view one, std::string_view other) {
  return one.size() == other.size() && to_lower(one) == to_lower(other);
}

std::optional<Packet> Packet::from_bytes(ByteView bytes) {
  if (bytes.size() < name_offset) return std::nullopt;
  Packet packet{.server = number_in(bytes.first(device_offset))};
  std::ranges::copy(bytes.subspan(device_offset, packet.device.size()), packet.device.begin());
  for (const Flag& flag : flags) packet.*flag.member = (bytes[flag.offset] & flag.bit) != 0;
  packet.sequence = bytes[state_offset] % sequence_count;
  packet.command = static_cast<Command>(bytes[command_offset] & 0x1F);

  const std::string_view rest = as_text(bytes.subspan(name_offset));
  const std::size_t end = rest.find('\0');
  packet.name = rest.substr(0, end);
  packet.name_ends = end != std::string_view::npos;
  if (packet.name_ends) packet.data = wirefarm::to_bytes(rest.substr(end + 1));
  return packet;
}

Bytes Packet::to_bytes() const {
  Bytes bytes;
  append_number(bytes, server, device_offset);
  append(bytes, device);
  bytes.push_back(sequence);
  bytes.push_back(static_cast<std::uint8_t>(command));
  for (const Flag& flag : flags) bytes[flag.offset] |= bit_if(this->*flag.member, flag.bit);
  append(bytes, as_bytes(name));
  bytes.push_back(0);
  append(bytes, data);
  return bytes;
}

}  // namespace wirefarm::webchip
