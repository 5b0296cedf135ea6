#include "devices/webchip/payloads.hpp"

#include <algorithm>

#include "devices/webchip/packet.hpp"
#include "devices/webchip/words.hpp"

namespace wirefarm::webchip::payloads {
namespace {

constexpr std::uint8_t refused = 0xFF;

void append_name(Bytes& to, std::string_view name) {
  append(to, as_bytes(name));
  to.push_back(0);
}

// Kinds and data types are numbered from 1.
template <class Enum>
std::uint8_t code_of(Enum value) {
  return static_cast<std::uint8_t>(static_cast<std::uint8_t>(value) + 1);
}

template <class Enum>
std::optional<Enum> from_code(std::uint8_t code, std::size_t count) {
  return code >= 1 && code <= count ? std::optional(static_cast<Enum>(code - 1)) : std::nullopt;
}

// Kind (1), name and NUL, data type (1), storage type (1), address (2), length (2).
std::optional<Object> take_entry(ByteView& rest) {
  constexpr std::size_t tail_size = 6;
  const std::size_t name_end = as_text(rest).find('\0', 1);
  if (name_end == std::string_view::npos || rest.size() <= name_end + tail_size) {
    return std::nullopt;
  }
  const std::string name(as_text(rest).substr(1, name_end - 1));
  const ByteView tail = rest.subspan(name_end + 1, tail_size);
  const auto kind = from_code<Kind>(rest[0], std::size(kinds));
  const auto type = from_code<DataType>(tail[0], std::size(data_types));
  const std::uint16_t address = word_at(tail, 2);
  const std::uint16_t length = word_at(tail, 4);
  if (!kind || !type || !is_legal_name(name) || std::size_t{address} + length > address_space) {
    return std::nullopt;
  }
  rest = rest.subspan(name_end + 1 + tail_size);
  return Object{name, *kind, *type, tail[1], address, length};
}

McuPacket access(McuCommand command, const Object& object, std::size_t offset) {
  return {.command = command,
          .control = object.storage,
          .parameter = static_cast<std::uint16_t>(object.address + offset)};
}

}  // namespace

Bytes discovery_reply() { return {0}; }

std::string_view password_in(ByteView connect_request) {
  std::string_view password = as_text(connect_request);
  if (password.ends_with('\0')) password.remove_suffix(1);
  return password;
}

// The most data that the chip receives in one packet, then the most that it sends.
Bytes connect_reply(std::size_t buffer_size) {
  return Bytes(2, static_cast<std::uint8_t>(buffer_size));
}

Bytes write_reply(std::size_t count) {
  Bytes reply;
  append_word(reply, count);
  return reply;
}

Bytes read_all_record(std::string_view name, ByteView value) {
  Bytes record;
  append_name(record, name);
  record.push_back(static_cast<std::uint8_t>(value.size()));
  append(record, value);
  return record;
}

std::optional<std::size_t> offset_in(ByteView read_table_request) {
  if (read_table_request.size() != 2) return std::nullopt;
  return word_at(read_table_request, 0);
}

TablePart read_table_reply(ByteView table, std::size_t offset, std::size_t size) {
  Bytes data;
  append_word(data, offset);
  const std::size_t count = std::min(size - data.size(), table.size() - offset);
  append(data, table.subspan(offset, count));
  return {data, offset + count < table.size()};
}

Bytes table(const std::vector<Object>& objects) {
  Bytes bytes;
  append_word(bytes, 0x8000 + objects.size());
  for (const Object& object : objects) {
    bytes.push_back(code_of(object.kind));
    append_name(bytes, object.name);
    bytes.push_back(code_of(object.type));
    bytes.push_back(object.storage);
    append_word(bytes, object.address);
    append_word(bytes, object.length);
  }
  return bytes;
}

std::optional<std::vector<Object>> objects_in(ByteView table) {
  std::vector<Object> objects;
  ByteView rest = table.subspan(2);
  while (objects.size() < table[1]) {
    const auto object = take_entry(rest);
    if (!object) return std::nullopt;
    objects.push_back(*object);
  }
  return objects;
}

McuPacket init_reply(std::size_t buffer_size) {
  return {.command = McuCommand::init, .parameter = static_cast<std::uint16_t>(buffer_size)};
}

std::size_t buffer_size_in(const McuPacket& init_reply) { return init_reply.parameter; }

McuPacket control_reply(const Registers& registers) {
  return {
      .command = McuCommand::control,
      .data = {registers.chip_ctl, registers.phy_sel, registers.mode_sel, registers.time_constant}};
}

std::optional<Registers> registers_in(const McuPacket& control_reply) {
  const Bytes& data = control_reply.data;
  if (data.size() != 4) return std::nullopt;
  return Registers{data[0], data[1], data[2], data[3]};
}

Place place_in(const McuPacket& packet) { return {packet.control, packet.parameter}; }

// The data is the number of bytes from there to the object's end.
McuPacket read_request(const Object& object, std::size_t offset) {
  McuPacket request = access(McuCommand::read, object, offset);
  append_word(request.data, object.length - offset);
  return request;
}

std::size_t count_in(const McuPacket& read_request) { return word_at(read_request.data, 0); }

McuPacket write_request(const Object& object, std::size_t offset, ByteView data, bool more) {
  McuPacket request = access(McuCommand::write, object, offset);
  request.more = more;
  request.data = to_bytes(data);
  return request;
}

McuPacket refusal(const McuPacket& request) {
  return {.command = request.command, .control = refused, .parameter = request.parameter};
}

bool is_refusal(const McuPacket& reply) { return reply.control == refused; }

// The address must come back, or a late reply could pass for that of the next access.
bool answers(const McuPacket& reply, const McuPacket& request) {
  const bool addressed =
      request.command == McuCommand::read || request.command == McuCommand::write;
  return reply.command == request.command && (!addressed || reply.parameter == request.parameter);
}

}  // namespace wirefarm::webchip::payloads
