// What passes between the master and the MCU, in each interface mode.
#include <gtest/gtest.h>

#include "devices/core/error.hpp"
#include "tests/devices/ip71x/bench.hpp"

namespace wirefarm::test::ip71x {
namespace {

using namespace std::chrono_literals;

TEST(Ip71xMaster, IsTheLastSenderAndIsAnnouncedBeforeItsPacket) {
  Bench bench;
  EXPECT_EQ(bench.uart(data), "event no_master");
  EXPECT_EQ(bench.datagram(data), new_master + ", mcu " + data);
  EXPECT_EQ(bench.datagram("02 F3 F5"), "mcu 02 F3 F5");
  EXPECT_EQ(bench.datagram(sync, other_computer), "mcu 09 FF DE 7F 00 00 0D 41 9C 4F, lan " + sync);
  EXPECT_EQ(bench.datagram("03 FF FC 00"), "ip71x.bad_checksum");
  EXPECT_EQ(bench.uart(data), "lan " + data);
  EXPECT_EQ(bench.last_addressee, other_computer);
  bench.rig.power_cycle();
  EXPECT_EQ(bench.uart(data), "event no_master");
}

TEST(Ip71xMaster, OneWithoutIpv4IsAnnouncedAsZeros) {
  Bench bench;
  Peer ipv6{1, {.port = 40000}};
  ipv6.remote.ip.back() = 1;
  EXPECT_EQ(bench.datagram(sync, Peer{2}), "mcu 09 FF DE 00 00 00 00 00 00 E6, lan " + sync);
  EXPECT_EQ(bench.datagram(sync, ipv6), "mcu 09 FF DE 00 00 00 00 40 9C C2, lan " + sync);
}

TEST(Ip71xMaster, TheMcuMayChooseIt) {
  Bench bench;
  bench.connect();
  EXPECT_EQ(bench.uart("09 FF DD 7F 00 00 0D 41 9C 4E"), "mcu 04 FF DD 00 E0");
  EXPECT_EQ(bench.uart("09 FF DD 00 00 00 00 00 00 E5"),
            "mcu 04 FF DD 01 E1, ip71x.unusable_address");
  EXPECT_EQ(bench.uart(data), "lan " + data);
  EXPECT_EQ(bench.last_addressee, (Peer{0, other_computer.remote}));
  EXPECT_EQ(bench.datagram(sync, other_computer), "lan " + sync);
}

TEST(Ip71xMaster, IsForgottenAfterTheIdleTimeoutUnlessItSyncs) {
  Bench bench;
  bench.connect();
  bench.rig.advance(24h);
  EXPECT_EQ(bench.uart(data), "lan " + data);
  bench.connect();
  bench.rig.change({{"idle_timeout", "10s"}});
  bench.rig.advance(9s);
  EXPECT_EQ(bench.datagram(sync), "lan " + sync);
  bench.rig.advance(10s - 1ns);
  EXPECT_EQ(bench.uart(data), "lan " + data);
  EXPECT_TRUE(bench.rig.idle());
  bench.rig.advance(1ns);
  bench.rig.change({{"idle_timeout", "0"}});
  EXPECT_EQ(bench.uart(data), "event no_master");
  EXPECT_EQ(bench.datagram(sync), new_master + ", lan " + sync);
}

TEST(Ip71xMaster, GetsDebugDataWhichFailsWithoutOne) {
  Bench bench;
  EXPECT_EQ(bench.uart("05 FF EC AB CD 68"), "mcu 04 FF EC 01 F0, event no_master");
  bench.connect();
  EXPECT_EQ(bench.uart("05 FF EC AB CD 68"), "lan 05 FF EC AB CD 68, mcu 04 FF EC 00 EF");
}

TEST(Ip71xLink, WhileDownTheLanIsDeadAndTheMcuIsTold) {
  Bench bench;
  bench.connect();
  bench.rig.change({{"link_up", false}});
  EXPECT_EQ(bench.outcome(), "mcu 04 FF DC 00 DF");
  EXPECT_EQ(bench.datagram(find), "");
  EXPECT_EQ(bench.uart(data), "event no_link");
  EXPECT_EQ(bench.uart("05 FF EC AB CD 68"), "mcu 04 FF EC 01 F0, event no_link");
  EXPECT_THROW(bench.rig.act("send_data", {{"data", "00"}}), Error);
  bench.rig.change({{"name", "x"}});
  bench.rig.change({{"link_up", true}});
  EXPECT_EQ(bench.outcome(), "mcu 04 FF DC 01 E0");
  EXPECT_EQ(bench.uart(data), "lan " + data);
}

TEST(Ip71xLink, ComesUpAtPowerOnIfTheCableIsIn) {
  Bench bench;
  bench.rig.endpoints.insert(mcu);
  bench.rig.power_cycle();
  EXPECT_EQ(bench.outcome(), "mcu 04 FF DC 01 E0");
  bench.rig.change({{"link_up", false}});
  bench.outcome();
  bench.rig.power_cycle();
  EXPECT_EQ(bench.outcome(), "");
}

TEST(Ip71xFind, GivesTheMcuTheAddressThatItsSetAddressNeeds) {
  Bench bench;
  bench.rig.listening = SocketAddress::from_ipv4({}, 7000);
  bench.rig.receive(mcu, hex(find), computer);
  EXPECT_EQ(bench.outcome(),
            "mcu " + sealed("1C FF FE 020000000001 00000000 7F000001 581B FFFFFF00 0004 0000 71"));
  EXPECT_EQ(bench.uart(set_address("00 00", "7F000001 581B")), "mcu 04 FF FD 00 00");
}

TEST(Ip71xActions, PlayTheMcuOnceThereIsAMaster) {
  Bench bench;
  EXPECT_THROW(bench.rig.act("send_data", {{"data", "AA BB"}}), Error);
  bench.connect();
  EXPECT_THROW(bench.rig.act("send_data", {{"data", "AA"}, {"type", "0xF4"}}), Error);
  bench.rig.act("send_data", {{"data", "AA BB"}, {"type", "0x10"}});
  bench.rig.act("send_debug", {{"data", "AB CD"}});
  EXPECT_EQ(bench.outcome(), "lan 04 10 AA BB 79, lan 05 FF EC AB CD 68");
}

TEST(Ip71xTransparent, PayloadsLoseAndGainTheirWrapping) {
  Bench bench(transparent_mode);
  EXPECT_EQ(bench.datagram(data), "mcu AA BB");
  EXPECT_EQ(bench.datagram("02 00 02"), "");
  EXPECT_EQ(bench.uart(get_name), "lan 06 00 03 FF EE F0 E6");
  EXPECT_EQ(bench.uart(repeated(1, 136)),
            "lan " + sealed("89 00" + repeated(1, 135)) + ", lan 03 00 01 04");
  bench.rig.change({{"link_up", false}});
  EXPECT_EQ(bench.outcome(), "");
}

TEST(Ip71xTransparent, WithRealTimingBytesWaitForAFullPayloadOrSilence) {
  Bench bench(transparent_mode, true);
  bench.connect();
  EXPECT_EQ(bench.rig.device().protocol(mcu).silence, 20ms);
  EXPECT_EQ(bench.uart(repeated(1, 134)), "");
  EXPECT_EQ(bench.uart("01 02"), "lan " + sealed("89 00" + repeated(1, 135)));
  bench.rig.fall_silent(mcu);
  EXPECT_EQ(bench.outcome(), "lan 03 00 02 05");
}

TEST(Ip71xUnmodelled, IsJournalledWhenItIsMet) {
  Bench bench;
  EXPECT_EQ(bench.datagram("02 F7 F9"), "event not_modelled, ip71x.reserved_type");
  EXPECT_EQ(bench.datagram("02 F6 F8"), "ip71x.reserved_type");
  EXPECT_EQ(bench.uart(set_address("18 84")), "mcu 04 FF FD 00 00, event not_modelled");
  bench.rig.change({{"name", "x"}});
  EXPECT_EQ(bench.outcome(), "");
}

TEST(Ip71xUart, IsTheOnlySerialLine) {
  Bench bench;
  EXPECT_FALSE(bench.rig.device().line(lan));
  EXPECT_EQ(bench.rig.device().line(mcu).value().baud, 115200U);
  bench.rig.change({{"baud", "9600"}, {"interface_mode", "0x4400"}});
  EXPECT_EQ(bench.rig.device().line(mcu).value().baud, 9600U);
  bench.rig.change(spi_mode);
  EXPECT_FALSE(bench.rig.device().line(mcu));
}

}  // namespace
}  // namespace wirefarm::test::ip71x
