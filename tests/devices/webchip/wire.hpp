// Wraps literal packets into frames and back, with none of the model's code.
#pragma once

#include <boost/crc.hpp>
#include <gtest/gtest.h>

#include "devices/core/text.hpp"
#include "devices/webchip/model.hpp"
#include "tests/devices/rig.hpp"

namespace wirefarm::test {

using namespace std::literals;

using Names = std::vector<std::string>;

inline const Model& webchip_model() {
  static const Model model = webchip::model();
  return model;
}

inline const std::string first_id = "99 80 00 00 00 00 01 D8";
inline const std::string all_ids = "FF FF FF FF FF FF FF FF";
inline const std::string no_id = "00 00 00 00 00 00 00 00";

inline std::string ascii(std::string_view text) { return to_hex(as_bytes(text)); }

inline Bytes framed(const Bytes& packet) {
  Bytes wire = hex("1B 01 1B 01");
  for (const std::uint8_t byte : packet) wire.insert(wire.end(), byte == 0x1B ? 2 : 1, byte);
  const unsigned crc = boost::crc<16, 0x1021, 0, 0, false, false>(packet.data(), packet.size());
  append(wire, Bytes{0x1B, 0x17, std::uint8_t(crc >> 8), std::uint8_t(crc)});
  return wire;
}

// From server 1. `rest` starts at the state byte.
inline Bytes frame_to(const std::string& id, const std::string& rest) {
  return framed(hex("00 00 00 01" + id + rest));
}

// The packet in one good frame. Anything else gives nothing.
inline Bytes packet_in(const Bytes& wire) {
  Bytes packet;
  for (std::size_t at = 4; at + 4 < wire.size(); at += wire[at] == 0x1B ? 2 : 1) {
    packet.push_back(wire[at]);
  }
  return framed(packet) == wire ? packet : Bytes{};
}

// "STATE COMMAND name: DATA", such as "21 00 setpoint: 00 C8".
inline std::string reply_in(const Bytes& wire) {
  const Bytes packet = packet_in(wire);
  if (packet.size() < 15) return wire.empty() ? "silence" : "garbage";
  const std::string_view rest = as_text(packet).substr(14);
  const std::size_t end = rest.find('\0');
  return std::string(trim(fmt::format("{} {}: {}", to_hex(ByteView(packet).subspan(12, 2)),
                                      rest.substr(0, end), ascii(rest.substr(end + 1)))));
}

// A chip with a gateway in front of it.
class ChipRig : public Rig {
 public:
  explicit ChipRig(const NamedValues& properties = {}, bool keeps_delays = false,
                   const std::vector<NamedValues>& objects = {})
      : Rig(webchip_model(), properties, keeps_delays, objects) {}

  Bytes exchange(const Bytes& wire) {
    receive(0, wire);
    return take_bytes(0);
  }

  std::string tell(const std::string& rest, const std::string& id = first_id) {
    return reply_in(exchange(frame_to(id, rest)));
  }

  // Numbers the request, and leaves that number out of the reply's state byte.
  std::string ask(const std::string& command, std::string_view name = "",
                  const std::string& data = "") {
    sequence_ = command == "1F" ? 0 : (sequence_ + 1) % 8;
    receive(0,
            frame_to(first_id, fmt::format("0{}{}{}00{}", sequence_, command, ascii(name), data)));
    return reply();
  }

  std::string reply() {
    std::string text = reply_in(take_bytes(0));
    if (text[1] == '0' + sequence_) text[1] = '0';
    return text;
  }

  void connect(std::string_view password = "") {
    const std::string text = ask("1F", "", ascii(password));
    ASSERT_EQ(text.substr(2, 5), " 1F :") << text;
  }

  std::string shown(std::string_view property) {
    device().refresh();
    return to_text(properties().get(property));
  }

 private:
  int sequence_ = 0;
};

}  // namespace wirefarm::test
