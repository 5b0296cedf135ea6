// The MCU as the master of SPI and of I2C.
#include <gtest/gtest.h>

#include "tests/devices/ip71x/bench.hpp"

namespace wirefarm::test::ip71x {
namespace {

// Power-on leaves this packet waiting.
void read_link(Bench& bench) {
  EXPECT_EQ(bench.message("00 FF FF FF FF FF"), "mcu 01 04 FF DC 01 E0");
}

TEST(Ip71xSpi, PacketsWaitAndAreReadOldestFirst) {
  Bench bench(spi_mode);
  read_link(bench);
  EXPECT_EQ(bench.message("FF"), "mcu 00");
  EXPECT_EQ(bench.message("00 FF FF"), "mcu 00 00 00");
  EXPECT_EQ(bench.datagram(data), "");
  EXPECT_EQ(bench.message("FF"), "mcu 02");
  EXPECT_EQ(bench.message("00"), "mcu 02");
  EXPECT_EQ(bench.message("00" + repeated(0xFF, 10)), "mcu 02 09 FF DE 7F 00 00 0C 40 9C 4D");
  EXPECT_EQ(bench.message("00" + repeated(0xFF, 7)), "mcu 01 04 10 AA BB 79 00 00");
  EXPECT_EQ(bench.message(data), "mcu 00 00 00 00 00, lan " + data);
}

TEST(Ip71xSpi, ABadTransactionIsClockedButLosesNothing) {
  Bench bench(spi_mode);
  read_link(bench);
  const std::string finding = "ip71x.bad_spi_transaction";
  EXPECT_EQ(bench.message("06 FF CE 00 00 00 D3"), "mcu 00 00 00 00 00 00 00");
  EXPECT_EQ(bench.message("01"), "mcu 01, " + finding);
  EXPECT_EQ(bench.message("8A 00"), "mcu 01 00, " + finding);
  EXPECT_EQ(bench.message("FF FF"), "mcu 01 00, " + finding);
  EXPECT_EQ(bench.message("00 FF FF FF"), "mcu 01 03 FF CE, " + finding);
  EXPECT_EQ(bench.uart("C0 DB 00 C0"), finding);
  EXPECT_EQ(bench.message("03 FF EE"), "mcu 01 00 00, ip71x.bad_length");
  EXPECT_EQ(bench.message("00 00 00 00 00"), "mcu 01 03 FF CE D0, " + finding);
  EXPECT_EQ(bench.message("FF"), "mcu 00");
}

TEST(Ip71xSpi, AFullQueueDropsTheNewest) {
  Bench bench(spi_mode);
  read_link(bench);
  for (int sent = 0; sent < 15; ++sent) EXPECT_EQ(bench.datagram(data), "");
  EXPECT_EQ(bench.datagram(data), "event spi_overflow");
  EXPECT_EQ(bench.message("00" + repeated(0xFF, 10)), "mcu 10 09 FF DE 7F 00 00 0C 40 9C 4D");
}

TEST(Ip71xSpi, AModeChangeWaitsUntilTheMcuHasReadTheReply) {
  Bench bench(spi_mode);
  read_link(bench);
  bench.message(set_address("00 84"));
  bench.message("00 FF FF");
  EXPECT_EQ(bench.rig.device().protocol(mcu).medium, Medium::messages);
  EXPECT_EQ(bench.message("00 FF FF FF FF FF"), "mcu 01 04 FF FD 00 00");
  EXPECT_EQ(bench.uart("06 FF CE 00 00 00 D3"), "mcu 03 FF CE D0");
}

TEST(Ip71xSpi, LeavingTheModeEmptiesTheQueue) {
  Bench bench(spi_mode);
  read_link(bench);
  EXPECT_EQ(bench.datagram(set_address("00 84")), "lan 04 FF FD 00 00, event unread_dropped");
  bench.rig.change(spi_mode);
  EXPECT_EQ(bench.message("FF"), "mcu 00");
  bench.datagram(data);
  bench.rig.change(uart_mode);
  bench.rig.change(spi_mode);
  EXPECT_EQ(bench.message("FF"), "mcu 00, event unread_dropped");
}

TEST(Ip71xSpi, AReadMayTakeTheLengthFirstWhileTheChipStaysSelected) {
  Bench bench(spi_mode);
  EXPECT_EQ(bench.message("FE 00"), "mcu FE 01");
  EXPECT_EQ(bench.message("FE FF"), "mcu FE 04");
  EXPECT_EQ(bench.message("FE FF FF FF FF"), "mcu FE FF DC 01 E0");
  EXPECT_EQ(bench.message("FD"), "mcu FD");
  EXPECT_EQ(bench.message("FD"), "mcu FD");
  EXPECT_EQ(bench.message("FF"), "mcu 00");
}

TEST(Ip71xSpi, PartsAreJudgedWhenTheChipIsDeselected) {
  Bench bench(spi_mode);
  EXPECT_EQ(bench.message("FE 00 FF"), "mcu FE 01 04");
  EXPECT_EQ(bench.message("FD"), "mcu FD, ip71x.bad_spi_transaction");
  EXPECT_EQ(bench.message("FE 03 FF"), "mcu FE 01 00");
  EXPECT_EQ(bench.message("FE EE F0"), "mcu FE 00 00");
  EXPECT_EQ(bench.message("FD"), "mcu FD");
  EXPECT_EQ(bench.message("FE 00 FF"), "mcu FE 02 04");
  EXPECT_EQ(bench.message("FF"), "mcu 02, ip71x.bad_spi_transaction");
}

TEST(Ip71xSpi, APacketThatComesDuringAnEmptyReadStays) {
  Bench bench(spi_mode);
  read_link(bench);
  EXPECT_EQ(bench.message("FE 00"), "mcu FE 00");
  bench.connect();
  EXPECT_EQ(bench.message("FE" + repeated(0xFF, 10)), "mcu FE" + repeated(0, 10));
  EXPECT_EQ(bench.message("FD"), "mcu FD");
  EXPECT_EQ(bench.message("FF"), "mcu 01");
}

TEST(Ip71xI2c, CarriesPacketsBothWaysAndIntIsActiveWhileOneWaits) {
  Bench bench(i2c_mode);
  EXPECT_EQ(bench.outcome(), "mcu FC 01");
  EXPECT_EQ(bench.message("A1 FF"), "mcu 00 04");
  EXPECT_EQ(bench.message("A1 FF FF FF FF FF FF"), "mcu 00 04 FF DC 01 E0 00, mcu FC 00");
  EXPECT_EQ(bench.message("A1 FF"), "mcu 00 00");
  EXPECT_EQ(bench.datagram(data), "mcu FC 01");
  EXPECT_EQ(bench.message("A1" + repeated(0xFF, 10)), "mcu 00 09 FF DE 7F 00 00 0C 40 9C 4D");
  EXPECT_EQ(bench.message("FE A1 FF"), "mcu FE 00 04");
  EXPECT_EQ(bench.message("FE FF FF FF FF"), "mcu FE 10 AA BB 79");
  EXPECT_EQ(bench.message("FD"), "mcu FD, mcu FC 00");
  EXPECT_EQ(bench.message("A0" + data), "mcu 00 00 00 00 00 00, lan " + data);
  EXPECT_EQ(bench.message("A0 03 FF EE 00"), "mcu 00 00 00 00 00, ip71x.bad_checksum");
}

TEST(Ip71xI2c, OnlyItsOwnAddressIsAcknowledged) {
  Bench bench(NamedValues{{"interface_mode", "0x41A0"}});
  bench.connect();
  EXPECT_EQ(bench.message("A0"), "mcu 00");
  EXPECT_EQ(bench.message("A2" + data), "mcu 01 FF FF FF FF FF");
  EXPECT_EQ(bench.message("A3 FF FF FF FF FF"), "mcu 01 FF FF FF FF FF");
  EXPECT_EQ(bench.datagram(set_address("A2 C1")), "lan 04 FF FD 00 00");
  EXPECT_EQ(bench.message("A0"), "mcu 01");
  EXPECT_EQ(bench.message("A3 FF FF FF FF FF"), "mcu 00 04 FF DC 01 E0");
}

TEST(Ip71xI2c, AClientThatComesWhileIntIsActiveIsTold) {
  Bench bench(i2c_mode);
  bench.outcome();
  bench.rig.clients.insert(mcu);
  bench.rig.device().on_clients_changed(mcu);
  EXPECT_EQ(bench.outcome(), "mcu FC 01");
}

TEST(Ip71xI2c, WhatIsLostIsJournalled) {
  Bench bench(NamedValues{{"interface_mode", "0x41A0"}});
  for (int sent = 0; sent < 14; ++sent) EXPECT_EQ(bench.datagram(data), "");
  EXPECT_EQ(bench.datagram(data), "event i2c_overflow");
  EXPECT_EQ(bench.uart(get_name), "");
  bench.rig.fall_silent(mcu);
  EXPECT_EQ(bench.outcome(), "ip71x.i2c_mode");
}

}  // namespace
}  // namespace wirefarm::test::ip71x
