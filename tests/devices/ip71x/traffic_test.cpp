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
  EXPECT_EQ(bench.uart(data), "");
  EXPECT_EQ(bench.uart("05 FF EC AB CD 68"), "mcu 04 FF EC 01 F0");
  EXPECT_THROW(bench.rig.act("send_data", {{"data", "00"}}), Error);
  bench.rig.change({{"name", "x"}});
  bench.rig.change({{"link_up", true}});
  EXPECT_EQ(bench.outcome(), "mcu 04 FF DC 01 E0");
  EXPECT_EQ(bench.uart(data), "lan " + data);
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

TEST(Ip71xSpi, PacketsWaitAndAreReadOldestFirst) {
  Bench bench(spi_mode);
  EXPECT_EQ(bench.spi("FF"), "mcu 00");
  EXPECT_EQ(bench.spi("00 FF FF"), "mcu 00 00 00");
  EXPECT_EQ(bench.datagram(data), "");
  EXPECT_EQ(bench.spi("FF"), "mcu 02");
  EXPECT_EQ(bench.spi("00"), "mcu 02");
  EXPECT_EQ(bench.spi("00" + repeated(0xFF, 10)), "mcu 02 09 FF DE 7F 00 00 0C 40 9C 4D");
  EXPECT_EQ(bench.spi("00" + repeated(0xFF, 7)), "mcu 01 04 10 AA BB 79 00 00");
  EXPECT_EQ(bench.spi(data), "mcu 00 00 00 00 00, lan " + data);
}

TEST(Ip71xSpi, ABadTransactionIsClockedButLosesNothing) {
  Bench bench(spi_mode);
  const std::string finding = "ip71x.bad_spi_transaction";
  EXPECT_EQ(bench.spi("06 FF CE 00 00 00 D3"), "mcu 00 00 00 00 00 00 00");
  EXPECT_EQ(bench.spi("01"), "mcu 01, " + finding);
  EXPECT_EQ(bench.spi("8A 00"), "mcu 01 00, " + finding);
  EXPECT_EQ(bench.spi("FF FF"), "mcu 01 00, " + finding);
  EXPECT_EQ(bench.spi("00 FF FF FF"), "mcu 01 03 FF CE, " + finding);
  EXPECT_EQ(bench.uart("C0 DB 00 C0"), finding);
  EXPECT_EQ(bench.spi("03 FF EE"), "mcu 01 00 00, ip71x.bad_length");
  EXPECT_EQ(bench.spi("00 00 00 00 00"), "mcu 01 03 FF CE D0, " + finding);
  EXPECT_EQ(bench.spi("FF"), "mcu 00");
}

TEST(Ip71xSpi, AFullQueueDropsTheNewest) {
  Bench bench(spi_mode);
  for (int sent = 0; sent < 15; ++sent) EXPECT_EQ(bench.datagram(data), "");
  EXPECT_EQ(bench.datagram(data), "event spi_overflow");
  EXPECT_EQ(bench.spi("00" + repeated(0xFF, 10)), "mcu 10 09 FF DE 7F 00 00 0C 40 9C 4D");
}

TEST(Ip71xSpi, AModeChangeWaitsUntilTheMcuHasReadTheReply) {
  Bench bench(spi_mode);
  bench.spi(set_address("00 84"));
  bench.spi("00 FF FF");
  EXPECT_EQ(bench.rig.device().protocol(mcu).medium, Medium::messages);
  EXPECT_EQ(bench.spi("00 FF FF FF FF FF"), "mcu 01 04 FF FD 00 00");
  EXPECT_EQ(bench.uart("06 FF CE 00 00 00 D3"), "mcu 03 FF CE D0");
}

TEST(Ip71xSpi, LeavingTheModeEmptiesTheQueue) {
  Bench bench(spi_mode);
  EXPECT_EQ(bench.datagram(set_address("00 84")), "lan 04 FF FD 00 00");
  bench.rig.change(spi_mode);
  EXPECT_EQ(bench.spi("FF"), "mcu 00");
  bench.datagram(data);
  bench.rig.change(uart_mode);
  bench.rig.change(spi_mode);
  EXPECT_EQ(bench.spi("FF"), "mcu 00");
}

TEST(Ip71xI2c, TheMcuPortCarriesNothing) {
  Bench bench(NamedValues{{"interface_mode", "0x01A0"}});
  EXPECT_EQ(bench.datagram(data), "");
  EXPECT_EQ(bench.uart(get_name), "ip71x.i2c_mode");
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
