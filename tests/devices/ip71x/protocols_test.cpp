#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include "tests/devices/ip71x/bench.hpp"

namespace wirefarm::test::ip71x {
namespace {

constexpr Direction in = Direction::to_device;
constexpr Direction out = Direction::from_device;

// Also checks that the model declares each name.
std::string describe(const NamedValues& mode, PortId port, Direction direction,
                     std::string_view frame) {
  const Decoded decoded = Bench(mode).rig.device().protocol(port).decode(direction, hex(frame));
  EXPECT_THAT(model().commands, testing::Contains(decoded.name));
  std::string text = decoded.name;
  for (const auto& [name, value] : decoded.fields) {
    EXPECT_THAT(model().fields, testing::Contains(name));
    text += fmt::format(" {}={}", name, value);
  }
  return text;
}

TEST(Ip71xDecoder, NamesEachPacketAndItsFields) {
  struct Case {
    PortId port;
    Direction direction;
    const char* unsealed;
    std::string words;
  };
  const std::string settings =
      " gateway=127.0.7.254 ip=127.0.7.9 port=5000 mask=255.255.0.0 interface_mode=0x0400"
      " product_type=0x1234";
  const std::vector<Case> cases{
      {lan, in, "03 FF FE", "find"},
      {lan, out, "1C FF FE 021122334455 7F0007FE 7F000709 8813 FFFF0000 0004 3412 71",
       "find mac=02:11:22:33:44:55" + settings + " module_model=0x71"},
      {lan, out, "1B FF FE 021122334455 7F0007FE 7F000709 8813 FFFF0000 0004 3412",
       "find mac=02:11:22:33:44:55" + settings},
      {lan, in, "1C FF FD 7F000001 FDFF 7F0007FE 7F000709 8813 FFFF0000 0004 3412 8E",
       "set_address old_ip=127.0.0.1 old_port=65533" + settings + " permission_code=0x8E"},
      {lan, out, "04 FF FD 01", "set_address status=failed"},
      {lan, out, "03 FF FC", "sync"},
      {lan, out, "08 FF EE 03 02 D6 D0 41", "get_name count=3 encoding=gb2312 name=中A"},
      {mcu, in, "07 FF ED 02 01 41 00", "set_name count=2 encoding=utf16le name=A"},
      {mcu, in, "06 FF ED 01 09 41", "set_name count=1 encoding=0x09 data=41"},
      {lan, in, "06 FF CE 00 02 10", "eeprom_read address=0x0200 count=16"},
      {lan, out, "05 FF CE 12 34", "eeprom_read data=12 34"},
      {lan, in, "07 FF CD FF 17 01 AB", "eeprom_write address=0x17FF count=1 data=AB"},
      {lan, in, "05 FF CC 00 02", "eeprom_erase address=0x0200"},
      {lan, out, "04 FF EC 00", "debug data=00"},
      {mcu, out, "04 FF EC 00", "debug status=ok"},
      {mcu, out, "09 FF DE 7F 00 00 0C 40 9C", "master_changed ip=127.0.0.12 port=40000"},
      {mcu, in, "09 FF DD 7F 00 00 0C 40 9C", "select_master ip=127.0.0.12 port=40000"},
      {mcu, out, "04 FF DC 01", "link up=true"},
      {mcu, in, "04 10 AA BB", "data type=0x10 data=AA BB"},
      {lan, in, "03 F4 01", "reserved type=0xF4 data=01"},
      {lan, in, "04 FF 01 02", "unknown subclass=0x01 data=02"},
      {lan, in, "04 FF FE", "invalid reason=the length byte calls for 5 bytes, but 4 came"},
  };
  for (const Case& row : cases) {
    EXPECT_EQ(describe(uart_mode, row.port, row.direction, sealed(row.unsealed)), row.words);
  }
}

TEST(Ip71xDecoder, FollowsTheInterfaceMode) {
  EXPECT_EQ(describe(transparent_mode, mcu, in, "03 FF EE F0"), "data data=03 FF EE F0");
  EXPECT_EQ(describe(spi_mode, mcu, in, "FF"), "spi_status");
  EXPECT_EQ(describe(spi_mode, mcu, in, "00 FF FF"), "spi_read");
  EXPECT_EQ(describe(spi_mode, mcu, in, "03 FF EE F0"), "get_name");
  EXPECT_EQ(describe(spi_mode, mcu, out, "02 00 00"), "spi_status unread=2");
  EXPECT_EQ(describe(spi_mode, mcu, out, "01 04 FF DC 00 DF 00"), "link up=false unread=1");
  EXPECT_EQ(describe(spi_mode, mcu, in, "FE 00 FF"), "transfer_part data=00 FF");
  EXPECT_EQ(describe(i2c_mode, mcu, out, "FD"), "transfer_end");
  EXPECT_EQ(describe(i2c_mode, mcu, in, "A0"), "i2c_probe slave=0xA0");
  EXPECT_EQ(describe(i2c_mode, mcu, in, "A1 FF"), "i2c_read slave=0xA0");
  EXPECT_EQ(describe(i2c_mode, mcu, in, "A0 03 FF EE F0"), "get_name slave=0xA0");
  EXPECT_EQ(describe(i2c_mode, mcu, out, "00 00"), "i2c_ack");
  EXPECT_EQ(describe(i2c_mode, mcu, out, "01 FF"), "i2c_nack");
  EXPECT_EQ(describe(i2c_mode, mcu, out, "00 04 FF DC 00 DF 00"), "link up=false");
  EXPECT_EQ(describe(i2c_mode, mcu, out, "FC 01"), "interrupt active=true");
}

rc::Gen<std::uint8_t> any_byte() {
  return rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<std::uint8_t>());
}

Bytes pick_bytes(std::size_t size) { return *rc::gen::container<Bytes>(size, any_byte()); }
Bytes pick_garbage() { return pick_bytes(*rc::gen::inRange<std::size_t>(0, 300)); }
std::size_t pick_below(std::size_t bound) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange<std::size_t>(0, bound));
}

// Most begin as a real command does, since chance alone would rarely pass the size checks.
Bytes pick_packet() {
  const std::vector<std::pair<const char*, std::size_t>> starts{
      {"FF FE", 0},
      {"FF FC", 0},
      {"FF EE", 0},
      {"FF ED 06 01", 6},
      {"FF ED 05 02", 5},
      {"FF EC", 3},
      {"FF DD", 6},
      {"FF CE", 3},
      {"FF CE F0 17", 1},
      {"FF CD FE 17 02", 2},
      {"FF CC 00", 1},
      {"FF CD 00 02 83", 131},
      {"FF FD", 25},
      {"FF", 4},
      {"", 136},
      {"", 1},
      {"FF FD 7F000001 FDFF 00000000 7F000001 FDFF FF000000 00C4 0000 8E", 0},
      {"FF FD 7F000001 FDFF 00000000 7F000001 FDFF FF000000 0082 0000 8E", 0}};
  const auto& start = starts[pick_below(starts.size())];
  Bytes packet = hex(fmt::format("00{}", start.first));
  append(packet, pick_bytes(start.second));
  if (pick_below(5) == 0) packet.resize(2 + pick_below(136));
  packet[0] = static_cast<std::uint8_t>(packet.size());
  return hex(sealed(to_hex(packet)));
}

RC_GTEST_PROP(Ip71xProperties, AnySplitOfAStreamGivesTheSameOutput, ()) {
  const PortId port = *rc::gen::element(lan, mcu);
  const NamedValues mode = *rc::gen::element(uart_mode, transparent_mode, spi_mode);
  Bytes stream;
  for (std::size_t left = pick_below(8); left > 0; --left) {
    const Bytes part = pick_below(6) == 0 ? pick_garbage() : pick_packet();
    append(stream, port == mcu && mode == spi_mode ? slip::encode(part) : part);
  }
  const auto run = [&](bool split) {
    Bench bench(mode, true);
    bench.connect();
    for (ByteView rest = stream; !rest.empty();) {
      const std::size_t size = split ? std::min(1 + pick_below(20), rest.size()) : rest.size();
      bench.rig.receive(port, rest.first(size), computer);
      rest = rest.subspan(size);
    }
    bench.rig.fall_silent(port);
    bench.rig.take_findings();  // Noise is reported once for each read that holds some.
    return bench.outcome();
  };
  RC_ASSERT(run(true) == run(false));
}

RC_GTEST_PROP(Ip71xProperties, AfterGarbageAndSilenceTheNextPacketWorks, ()) {
  const PortId port = *rc::gen::element(lan, mcu);
  Bench bench;
  bench.rig.receive(port, pick_garbage());
  bench.rig.fall_silent(port);
  bench.outcome();
  bench.rig.receive(port, hex("05 FF CC 00 02 D2"));
  RC_ASSERT(to_hex(bench.rig.take_bytes(port)) == "04 FF CC 00 CF");
}

RC_GTEST_PROP(Ip71xProperties, DecodersGiveANameAndUtf8ForAnyBytes, ()) {
  const NamedValues mode = *rc::gen::element(uart_mode, transparent_mode, spi_mode, i2c_mode);
  const Bytes packet = pick_packet();
  for (const std::string& frame :
       {std::string(), to_hex(pick_garbage()), to_hex(packet), "01" + to_hex(packet)}) {
    for (const PortId port : {lan, mcu}) {
      for (const Direction direction : {in, out}) {
        const std::string words = describe(mode, port, direction, frame);
        RC_ASSERT(!words.empty() && words[0] != ' ' && is_utf8(words));
      }
    }
  }
}

RC_GTEST_PROP(Ip71xProperties, NoWellSummedPacketThrowsOrSpoilsTheSettings, ()) {
  Bench bench(*rc::gen::element(uart_mode, transparent_mode, spi_mode, i2c_mode));
  bench.rig.change({{"auto_erase", pick_below(2) == 0}, {"strict_flash", pick_below(2) == 0}});
  for (int sent = 0; sent < 12; ++sent) {
    Bytes packet = hex(*rc::gen::element("", "", "", "A0", "A1", "00", "FE", "FE 00"));
    append(packet, pick_packet());
    bench.rig.receive(*rc::gen::element(lan, mcu), Frame{.bytes = packet, .from = computer});
    model().validate(bench.rig.properties());
    for (const Sent& reply : bench.rig.take_sent()) {
      if (reply.port == lan) RC_ASSERT(reply.bytes.size() == reply.bytes[0] + 1U);
      RC_ASSERT(reply.bytes.size() <= std::max<std::size_t>(138, packet.size()));
    }
  }
}

RC_GTEST_PROP(Ip71xProperties, AnyNameReadsBackByteForByteAfterPowerLoss, ()) {
  const auto encoding = *rc::gen::element<std::uint8_t>(1, 2);
  Bytes name = pick_bytes(encoding == 1 ? 2 * pick_below(67) : pick_below(133));
  name.insert(name.begin(), {static_cast<std::uint8_t>(name.size()), encoding});
  const std::string length = to_hex(Bytes{static_cast<std::uint8_t>(3 + name.size())});
  Bench bench;
  RC_ASSERT(bench.uart(sealed(fmt::format("{}FF ED{}", length, to_hex(name)))) ==
            "mcu 04 FF ED 00 F0");
  bench.rig.power_cycle();
  RC_ASSERT(bench.uart("03 FF EE F0") ==
            "mcu " + sealed(fmt::format("{}FF EE{}", length, to_hex(name))));
}

}  // namespace
}  // namespace wirefarm::test::ip71x
