#include "devices/webchip/mcunet.hpp"

#include "devices/webchip/words.hpp"

namespace wirefarm::webchip {
namespace {

constexpr std::uint8_t more_bit = 0x80;
constexpr std::uint8_t offline_bit = 0x20;

// Table 14.
constexpr std::pair<McuCommand, std::string_view> names[] = {
    {McuCommand::init, "W_INIT"},  {McuCommand::control, "W_CNTL"},    {McuCommand::read, "W_READ"},
    {McuCommand::write, "W_WRIT"}, {McuCommand::read_event, "W_RDEV"},
};

}  // namespace

std::string_view name_of(McuCommand command) {
  for (const auto& [code, name] : names) {
    if (code == command) return name;
  }
  return "unknown";
}

std::optional<McuPacket> McuPacket::from_bytes(ByteView bytes) {
  if (bytes.size() < mcu_header_size || bytes.size() > max_mcu_buffer || bytes[0] != bytes.size()) {
    return std::nullopt;
  }
  return McuPacket{.command = static_cast<McuCommand>(bytes[1] & 0x1F),
                   .more = (bytes[1] & more_bit) != 0,
                   .offline = (bytes[1] & offline_bit) != 0,
                   .control = bytes[2],
                   .parameter = word_at(bytes, 3),
                   .data = wirefarm::to_bytes(bytes.subspan(mcu_header_size))};
}

Bytes McuPacket::to_bytes() const {
  Bytes bytes{static_cast<std::uint8_t>(mcu_header_size + data.size()),
              static_cast<std::uint8_t>(static_cast<std::uint8_t>(command) |
                                        bit_if(more, more_bit) | bit_if(offline, offline_bit)),
              control};
  append_word(bytes, parameter);
  append(bytes, data);
  return bytes;
}

}  // namespace wirefarm::webchip
