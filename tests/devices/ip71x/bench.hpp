// A module on the rig, seen as a script would see it: hexadecimal in, hexadecimal out.
#pragma once

#include <numeric>
#include <utility>

#include "devices/core/slip.hpp"
#include "devices/core/text.hpp"
#include "devices/ip71x/model.hpp"
#include "tests/devices/rig.hpp"

namespace wirefarm::test::ip71x {

inline constexpr PortId lan = 0;
inline constexpr PortId mcu = 1;

inline const Model& model() {
  static const Model model = wirefarm::ip71x::model();
  return model;
}

inline const Peer computer{1, SocketAddress::from_ipv4({127, 0, 0, 12}, 40000),
                           SocketAddress::from_ipv4({127, 0, 0, 5}, 7000)};
inline const Peer other_computer{1, SocketAddress::from_ipv4({127, 0, 0, 13}, 40001)};

// Adds the checksum, for packets too long or too many to write out.
inline std::string sealed(std::string_view text) {
  Bytes bytes = hex(text);
  bytes.push_back(static_cast<std::uint8_t>(std::accumulate(bytes.begin(), bytes.end(), 0)));
  return to_hex(bytes);
}

inline std::string repeated(std::uint8_t byte, std::size_t count) {
  return fmt::format(" {}", to_hex(Bytes(count, byte)));
}

inline const NamedValues uart_mode{{"interface_mode", "0x0400"}};
inline const NamedValues transparent_mode{{"interface_mode", "0x4400"}};
inline const NamedValues spi_mode{{"interface_mode", "0x0200"}};
inline const NamedValues i2c_mode{{"interface_mode", "0x01A0"}};

inline const std::string find = "03 FF FE 00";
inline const std::string sync = "03 FF FC FE";
inline const std::string get_name = "03 FF EE F0";
inline const std::string data = "04 10 AA BB 79";
inline const std::string new_master = "mcu 09 FF DE 7F 00 00 0C 40 9C 4D";

// To 127.0.7.9:5000, with gateway 127.0.7.254, mask 255.255.0.0 and product type 0x1234.
inline std::string set_address(std::string_view mode = "00 00",
                               std::string_view old = "7F000001 FDFF", std::string_view code = "8E",
                               std::string_view next = "7F000709 8813") {
  return sealed(fmt::format("1C FF FD{}7F0007FE{}FFFF0000{}3412{}", old, next, mode, code));
}

class Bench {
 public:
  explicit Bench(const NamedValues& properties = {}, bool keeps_delays = false)
      : rig(model(), properties, keeps_delays) {}

  // Each returns all that followed: "lan 03 FF FC FE, mcu ..., ip71x.some_finding".
  std::string datagram(std::string_view text, const Peer& from = computer, bool broadcast = false) {
    const Bytes bytes = hex(text);
    rig.receive(lan, Frame{.bytes = bytes, .from = from, .broadcast = broadcast});
    return outcome();
  }

  std::string uart(std::string_view text) {
    rig.receive(mcu, hex(text));
    return outcome();
  }

  std::string message(std::string_view text) { return uart(to_hex(slip::encode(hex(text)))); }

  std::string outcome() {
    std::vector<std::string> parts;
    for (const Sent& sent : rig.take_sent()) {
      parts.push_back(fmt::format("{}{}", sent.port == lan ? "lan " : "mcu ", to_hex(sent.bytes)));
      if (sent.port == lan) last_addressee = sent.delivery.to;
    }
    for (const std::string& event : std::exchange(rig.events, {}))
      parts.push_back("event " + event);
    for (const std::string& finding : rig.take_findings()) parts.push_back(finding);
    return join(parts);
  }

  // Makes `computer` the master, so that no master_changed shows in what follows.
  void connect() { datagram("03 FF FC FE"); }

  std::string property(std::string_view name) const { return to_text(rig.properties().get(name)); }
  std::string eeprom(std::size_t address, std::size_t count) const {
    return to_hex(rig.read(0, address, count));
  }

  Rig rig;
  std::optional<Peer> last_addressee;
};

}  // namespace wirefarm::test::ip71x
