// The buses that carry bytes, and their members, declare the names that their decoders give.
#include <gmock/gmock.h>

#include "devices/bus/phone.hpp"
#include "devices/bus/rs485.hpp"
#include "devices/pd601/protocols.hpp"
#include "devices/webchip/protocols.hpp"
#include "tests/devices/pd601/bench.hpp"
#include "tests/devices/webchip/wire.hpp"

namespace wirefarm::test {
namespace {

void expect_declared(const Model& model, std::initializer_list<const Protocol*> protocols,
                     const std::vector<Bytes>& frames) {
  std::set<std::string> commands;
  std::set<std::string> fields;
  for (const Protocol* protocol : protocols) {
    for (const Bytes& frame : frames) {
      const Decoded decoded = protocol->decode(Direction::from_device, frame);
      commands.insert(decoded.name);
      for (const auto& field : decoded.fields) fields.insert(field.first);
    }
  }
  EXPECT_THAT(model.commands, testing::UnorderedElementsAreArray(commands));
  EXPECT_THAT(model.fields, testing::UnorderedElementsAreArray(fields));
}

TEST(DeclaredNames, Webchip) {
  std::vector<Bytes> frames;
  for (int code = 0; code < 256; ++code) {
    const std::string command = to_hex(Bytes{static_cast<std::uint8_t>(code)});
    frames.push_back(frame_to(first_id, fmt::format("D0{}41 00{}", command, to_hex(Bytes(10)))));
    frames.push_back(hex("06" + command + "00 00 00 01"));
  }
  frames.front().back() ^= 1;
  expect_declared(webchip_model(), {&webchip::mcuap, &webchip::mcunet}, frames);
}

TEST(DeclaredNames, Pd601) {
  std::vector<Bytes> frames{hex("01 08 02 02 00 17 00 00")};
  for (std::uint8_t code = 0; code < 16; ++code) frames.push_back({1, code, 0, 0x17, 0, 0});
  expect_declared(pd601_model(),
                  {&pd601::register_messages, &pd601::data_pieces, &pd601::modem_lines}, frames);
}

TEST(DeclaredNames, Buses) {
  for (const Model& model : {phone::model(), rs485::model()}) {
    expect_declared(model, {&Rig(model).device().protocol(0)},
                    {to_bytes("AT\r"sv), to_bytes("\r\nOK\r\n"sv), hex("1B")});
  }
}

}  // namespace
}  // namespace wirefarm::test
