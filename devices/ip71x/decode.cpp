#include "devices/ip71x/decode.hpp"

#include <set>

#include "devices/core/text.hpp"
#include "devices/ip71x/commands.hpp"
#include "devices/ip71x/interface.hpp"
#include "devices/ip71x/name.hpp"

namespace wirefarm::ip71x {
namespace {

std::string read_value(Format format, Reader& reader) {
  switch (format) {
    case Format::number:
    case Format::count:
      return fmt::format("{}", reader.byte());
    case Format::code:
      return format_byte(reader.byte());
    case Format::status:
      return reader.byte() == status_ok ? "ok" : "failed";
    case Format::flag:
      return to_text(reader.byte() != 0);
    case Format::port:
      return fmt::format("{}", reader.word());
    case Format::word:
      return format_word(reader.word());
    case Format::ip:
      return format_ipv4(reader.ip());
    case Format::mac:
      return to_hex(reader.take(fixed_size(format)), ":");
    case Format::data:
    case Format::name:
      break;
  }
  return to_hex(reader.rest());
}

void add_name(Decoded& decoded, Reader& reader) {
  const std::uint8_t code = reader.byte();
  if (const Encoding* encoding = find_encoding(code)) {
    decoded.fields.emplace_back("encoding", encoding->name);
    decoded.fields.emplace_back("name", decode_name(*encoding, reader.rest()));
  } else {
    decoded.fields.emplace_back("encoding", format_byte(code));
    decoded.fields.emplace_back("data", to_hex(reader.rest()));
  }
}

// Gives as many fields as the parameters hold.
Decoded decode_fields(std::string_view name, const Layout& layout, Reader reader) {
  Decoded decoded{std::string(name)};
  for (const Field& field : layout) {
    if (reader.rest().size() < fixed_size(field.format)) break;
    if (field.format == Format::name) {
      add_name(decoded, reader);
    } else {
      decoded.fields.emplace_back(field.name, read_value(field.format, reader));
    }
  }
  return decoded;
}

Decoded decode_packet(PortId port, Direction direction, ByteView packet) {
  if (const auto flaw = find_flaw(packet)) return {"invalid", {{"reason", flaw->detail}}};
  const std::uint8_t type = type_of(packet);
  const ByteView payload = payload_of(packet);
  if (type != system_type) {
    return {type <= last_user_type ? "data" : "reserved",
            {{"type", format_byte(type)}, {"data", to_hex(payload)}}};
  }
  const Command* command = payload.empty() ? nullptr : find_command(payload[0]);
  if (command == nullptr) {
    const Layout layout{{"subclass", Format::code}, {"data", Format::data}};
    return decode_fields("unknown", layout, Reader(payload));
  }
  // On the LAN, debug is no reply but the MCU's own packet, passed on.
  const bool request = direction == Direction::to_device ||
                       (port == lan_port && command->subclass == Subclass::debug);
  return decode_fields(command->name, request ? command->request : command->reply,
                       Reader(payload.subspan(1)));
}

// The messages that SPI and I2C share.
std::optional<Decoded> decode_signal(Direction direction, ByteView message) {
  if (message.empty()) return decode_uart(direction, message);
  if (message[0] == transfer_part) {
    return Decoded{"transfer_part", {{"data", to_hex(message.subspan(1))}}};
  }
  if (message[0] == transfer_end && message.size() == 1) return Decoded{"transfer_end"};
  return std::nullopt;
}

// An answer does not show what was asked: after its first byte there may be a packet.
Decoded decode_answer(ByteView answer, std::string name_without_packet) {
  const ByteView rest = answer.subspan(1);
  const auto cut = rest.empty() ? std::nullopt : cut_packet(rest, false);
  if (!cut || cut->kind != FrameKind::whole) return {std::move(name_without_packet)};
  return decode_uart(Direction::from_device, rest.first(cut->size));
}

Decoded decode_mosi(ByteView mosi) {
  if (mosi[0] == spi_status) return {"spi_status"};
  if (mosi[0] == spi_read) return {"spi_read"};
  return decode_uart(Direction::to_device, mosi);
}

Decoded decode_miso(ByteView miso) {
  Decoded decoded = decode_answer(miso, "spi_status");
  decoded.fields.emplace_back("unread", fmt::format("{}", miso[0]));
  return decoded;
}

Decoded decode_i2c_request(ByteView message) {
  Decoded decoded{"i2c_read"};
  if ((message[0] & i2c_read_bit) == 0) {
    decoded = message.size() == 1 ? Decoded{"i2c_probe"}
                                  : decode_uart(Direction::to_device, message.subspan(1));
  }
  decoded.fields.emplace_back("slave", format_byte(message[0] & ~i2c_read_bit));
  return decoded;
}

Decoded decode_i2c_answer(ByteView message) {
  if (message[0] == interrupt_level && message.size() == 2) {
    return {"interrupt", {{"active", to_text(message[1] != 0)}}};
  }
  return message[0] == i2c_ack ? decode_answer(message, "i2c_ack") : Decoded{"i2c_nack"};
}

}  // namespace

Decoded decode_lan(Direction direction, ByteView frame) {
  return decode_packet(lan_port, direction, frame);
}

Decoded decode_uart(Direction direction, ByteView frame) {
  return decode_packet(mcu_port, direction, frame);
}

Decoded decode_transparent(Direction /*direction*/, ByteView frame) {
  return {"data", {{"data", to_hex(frame)}}};
}

Decoded decode_spi(Direction direction, ByteView frame) {
  if (auto signal = decode_signal(direction, frame)) return std::move(*signal);
  return direction == Direction::to_device ? decode_mosi(frame) : decode_miso(frame);
}

Decoded decode_i2c(Direction direction, ByteView frame) {
  if (auto signal = decode_signal(direction, frame)) return std::move(*signal);
  return direction == Direction::to_device ? decode_i2c_request(frame) : decode_i2c_answer(frame);
}

std::vector<std::string> frame_names() {
  std::vector<std::string> names{
      "data",      "reserved", "unknown",  "invalid",   "spi_status",    "spi_read",    "i2c_read",
      "i2c_probe", "i2c_ack",  "i2c_nack", "interrupt", "transfer_part", "transfer_end"};
  for (const Command& command : commands()) names.emplace_back(command.name);
  return names;
}

std::vector<std::string> field_names() {
  std::set<std::string> names{"type",   "subclass", "encoding", "reason",
                              "unread", "slave",    "active"};
  for (const Command& command : commands()) {
    for (const Field& field : command.request) names.emplace(field.name);
    for (const Field& field : command.reply) names.emplace(field.name);
  }
  return {names.begin(), names.end()};
}

}  // namespace wirefarm::ip71x
