#include "devices/webchip/protocols.hpp"

#include <set>

#include "devices/core/text.hpp"
#include "devices/webchip/framing.hpp"
#include "devices/webchip/mcunet.hpp"
#include "devices/webchip/words.hpp"

namespace wirefarm::webchip {
namespace {

// Both protocols give the command five bits.
constexpr std::uint8_t command_codes = 32;

// Decoded fields end up in logs and on screens, so they leave passwords out.
void describe_data(const Packet& packet, Decoded& decoded) {
  ByteView data = packet.data;
  if (!packet.up && (packet.command == Command::connect || packet.writes_super_password())) return;
  if (!packet.up && packet.command == Command::write_table) {
    if (data.size() < super_password_size + 2) return;
    decoded.fields.emplace_back("offset", fmt::format("{}", word_at(data, super_password_size)));
    data = data.subspan(super_password_size + 2);
  }
  if (!data.empty()) decoded.fields.emplace_back("data", to_hex(data));
}

Decoded decode_mcuap(Direction /*direction*/, ByteView frame) {
  const Unframed unframed = unframe(frame);
  if (!unframed.packet) return {"malformed"};
  const Packet& packet = *unframed.packet;
  Decoded decoded{std::string(name_of(packet.command)),
                  {{"server", fmt::format("{}", packet.server)},
                   {"device", to_hex(packet.device)},
                   {"sequence", fmt::format("{}", packet.sequence)}}};
  if (packet.name_ends && !packet.name.empty()) {
    decoded.fields.emplace_back("object", printable(packet.name));
  }
  describe_data(packet, decoded);
  const std::pair<const char*, bool> flags[] = {
      {"event", packet.event},
      {"busy", packet.busy},
      {"dpt_error", packet.table_error},
      {"more", packet.more},
      {"error", packet.error},
      {"no_ack", packet.no_ack},
      {"damaged", unframed.flaw != Flaw::none},
  };
  for (const auto& [name, set] : flags) {
    if (set) decoded.fields.emplace_back(name, "true");
  }
  return decoded;
}

Decoded decode_mcunet(Direction /*direction*/, ByteView frame) {
  const auto packet = McuPacket::from_bytes(frame);
  if (!packet) return {"malformed"};
  Decoded decoded{std::string(name_of(packet->command)),
                  {{"control", fmt::format("{}", packet->control)},
                   {"parameter", fmt::format("{}", packet->parameter)}}};
  if (!packet->data.empty()) decoded.fields.emplace_back("data", to_hex(packet->data));
  if (packet->more) decoded.fields.emplace_back("more", "true");
  if (packet->offline) decoded.fields.emplace_back("offline", "true");
  return decoded;
}

}  // namespace

const Protocol mcuap{Medium::stream, cut, decode_mcuap};
const Protocol mcunet{Medium::messages, nullptr, decode_mcunet};

std::vector<std::string> frame_names() {
  std::set<std::string> names{"malformed"};
  for (std::uint8_t code = 0; code < command_codes; ++code) {
    names.emplace(name_of(Command{code}));
    names.emplace(name_of(McuCommand{code}));
  }
  return {names.begin(), names.end()};
}

std::vector<std::string> field_names() {
  return {"server",  "device",  "sequence",  "object", "offset", "data",
          "event",   "busy",    "dpt_error", "more",   "error",  "no_ack",
          "damaged", "control", "parameter", "offline"};
}

}  // namespace wirefarm::webchip
