// What a disturbance excuses, and for how long. The module's answers never change.
#include <gtest/gtest.h>

#include "tests/devices/ip71x/bench.hpp"

namespace wirefarm::test::ip71x {
namespace {

TEST(Ip71xFairness, AWrongOldAddressIsExcusedUntilThatSideHasAskedAgain) {
  Bench bench;
  const std::string wrong = set_address("00 00", "7F000063 FDFF");
  bench.connect();
  bench.rig.device().on_disturbance();
  bench.datagram(find);
  EXPECT_EQ(bench.datagram(wrong), "lan 04 FF FD 01 01, ip71x.wrong_old_address");
  EXPECT_EQ(bench.uart(wrong), "mcu 04 FF FD 01 01");
  bench.uart(find);
  EXPECT_EQ(bench.uart(wrong), "mcu 04 FF FD 01 01, ip71x.wrong_old_address");
}

TEST(Ip71xFairness, AFormerAddressMayHaveComeInALateReply) {
  Bench bench;
  EXPECT_EQ(bench.uart(set_address()), "mcu 04 FF FD 00 00");
  EXPECT_EQ(bench.uart(set_address()), "mcu 04 FF FD 01 01, ip71x.wrong_old_address");
  bench.rig.device().on_disturbance();
  bench.uart(find);
  EXPECT_EQ(bench.uart(set_address()), "mcu 04 FF FD 01 01");
}

TEST(Ip71xFairness, AWriteIsNotBlamedForAnEraseThatMayHaveBeenLost) {
  Bench bench(NamedValues{{"strict_flash", true}});
  bench.uart("07 FF CD 00 02 01 0F E5");
  bench.rig.device().on_disturbance();
  EXPECT_EQ(bench.uart("07 FF CD 00 02 01 F0 C6"), "mcu 04 FF CD 00 D0, event not_erased");
  EXPECT_EQ(bench.uart("07 FF CD 00 02 01 0F E5"), "mcu 04 FF CD 00 D0, ip71x.write_without_erase");
}

TEST(Ip71xFairness, AnMcuThatMissedAChangeOfModeIsExcusedUntilItUsesTheNewOne) {
  Bench bench;
  bench.uart(set_address("A0 81"));
  bench.rig.device().on_disturbance();
  bench.uart(find);
  bench.rig.fall_silent(mcu);
  EXPECT_EQ(bench.outcome(), "");
  EXPECT_EQ(bench.message("A0"), "mcu 00");
  bench.uart(find);
  bench.rig.fall_silent(mcu);
  EXPECT_EQ(bench.outcome(), "ip71x.i2c_mode");
}

TEST(Ip71xFairness, ATransferThatLostAPartIsExcused) {
  Bench bench(spi_mode);
  bench.message("FE 03 FF");
  bench.rig.device().on_disturbance();
  EXPECT_EQ(bench.message("FD"), "mcu FD");
  EXPECT_EQ(bench.message("FF"), "mcu 01");
  EXPECT_EQ(bench.message("03 FF"), "mcu 01 00, ip71x.bad_length");
}

}  // namespace
}  // namespace wirefarm::test::ip71x
