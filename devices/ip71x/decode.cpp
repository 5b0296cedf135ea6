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
      return concat(reader.byte());
    case Format::code:
      return format_byte(reader.byte());
    case Format::status:
      return reader.byte() == status_ok ? "ok" : "failed";
    case Format::flag:
      return to_text(reader.byte() != 0);
    case Format::port:
      return concat(reader.word());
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

Decoded decode_mosi(ByteView mosi) {
  if (!mosi.empty() && mosi[0] == spi_status) return {"spi_status"};
  if (!mosi.empty() && mosi[0] == spi_read) return {"spi_read"};
  return decode_uart(Direction::to_device, mosi);
}

// MISO does not show what was asked: it is the count, and perhaps a packet.
Decoded decode_miso(ByteView miso) {
  if (miso.empty()) return decode_uart(Direction::from_device, miso);
  const ByteView rest = miso.subspan(1);
  const auto cut = rest.empty() ? std::nullopt : cut_packet(rest, false);
  Decoded decoded = cut && cut->kind == FrameKind::whole
                        ? decode_uart(Direction::from_device, rest.first(cut->size))
                        : Decoded{"spi_status"};
  decoded.fields.emplace_back("unread", concat(miso[0]));
  return decoded;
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
  return direction == Direction::to_device ? decode_mosi(frame) : decode_miso(frame);
}

std::vector<std::string> frame_names() {
  std::vector<std::string> names{"data",    "reserved",   "unknown",
                                 "invalid", "spi_status", "spi_read"};
  for (const Command& command : commands()) names.emplace_back(command.name);
  return names;
}

std::vector<std::string> field_names() {
  std::set<std::string> names{"type", "subclass", "encoding", "reason", "unread"};
  for (const Command& command : commands()) {
    for (const Field& field : command.request) names.emplace(field.name);
    for (const Field& field : command.reply) names.emplace(field.name);
  }
  return {names.begin(), names.end()};
}

}  // namespace wirefarm::ip71x
