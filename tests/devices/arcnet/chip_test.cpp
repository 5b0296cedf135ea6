// The chip through its `host` port: registers, RAM, commands, interrupts and diagnostics.
#include <array>

#include <gtest/gtest.h>

#include "tests/devices/arcnet/network.hpp"

namespace wirefarm::test {
namespace {

using namespace std::chrono_literals;

// Fills page 0, or the page at `high` * 256, with a packet of the one byte AA.
std::string load(int destination, int high = 0) {
  const std::string page = fmt::format("02 02 {}", byte_text(0x40 | high));
  return fmt::format("{} 02 03 01 02 04 {} 02 04 FF {} 02 03 FF 02 04 AA ", page,
                     byte_text(destination), page);
}

struct Exchange {
  std::string_view what, request, reply, findings;
};

TEST(ArcnetChip, ARequestAfterResetGivesItsReplyAndFindings) {
  const Exchange rows[] = {
      {"reset values", "01 00 01 01 01 05 01 06", "91 00 00 18"},
      {"sub-addresses reset to 0",
       "01 07 02 05 01 01 07 02 05 02 01 07 02 05 03 01 07 02 05 04 01 07", "00 00 00 00 00"},
      {"each sub-address is its own register",
       "02 07 11 02 05 01 02 07 22 02 05 02 02 07 D7 02 05 04 02 07 8F "
       "02 05 00 01 07 02 05 01 01 07 02 05 02 01 07 02 05 04 01 07",
       "11 22 D7 8F"},
      {"two sub-address bits are shared", "02 05 03 01 06 02 06 19 01 05", "1B 01"},
      {"Configuration clears SUBAD2", "02 05 04 01 05 02 06 18 01 05", "04 00"},
      {"revision C", "02 05 00 01 05 02 05 C0 01 05", "00 C0"},
      {"no signature without an ID", "02 02 C0 02 03 00 03 04 00 02", "00 00"},
      {"signature", "02 06 19 02 07 42 02 02 C0 02 03 00 03 04 00 02", "D1 42"},
      {"releasing a soft reset writes the signature again",
       "02 06 19 02 07 42 02 02 40 02 03 00 04 04 00 02 00 00 02 06 98 02 06 18 "
       "02 02 C0 02 03 00 03 04 00 02",
       "D1 42"},
      {"a soft reset restores Status only",
       "02 06 1A 02 07 46 02 02 C3 02 03 21 02 01 0E 02 01 04 01 00 02 06 9A 02 06 1A "
       "01 00 01 07 01 02 01 03",
       "01 91 46 C3 21"},
      {"a held reset holds Status, but takes an ID", "02 06 99 02 01 0E 02 07 05 01 00 01 07",
       "91 05"},
      {"a new ID leaves POR alone, and ID 0 sets it",
       "02 06 19 02 07 05 02 01 0E 02 07 06 01 00 02 07 00 01 00", "81 91"},
      {"a hardware reset restores all", "02 06 5D 02 07 05 02 01 0E 05 01 06 01 00 02 05 01 01 07",
       "18 91 00"},
      {"Clear Flags takes only the flag named", "02 01 16 01 00 02 01 0E 01 00", "91 81"},
      {"TEST", "02 01 0F 01 00 02 01 07 01 00", "99 91"},
      {"commands that drivers send", "02 01 18 02 01 19 02 01 00 02 01 08 01 00", "91"},
      {"enabling clears RI and TA at once",
       "02 02 40 02 03 02 02 04 FF 02 01 03 01 00 02 01 84 01 00", "90 10"},
      {"chaining moves RI and TA", "02 06 58 01 00 02 01 04 01 00", "70 30"},

      {"auto-increment wraps round",
       "02 02 47 02 03 FF 04 04 00 03 0A 0B 0C 01 02 01 03 02 02 C7 02 03 FF 03 04 00 03 01 03",
       "40 02 0A 0B 0C 02"},
      {"without it the pointer stays",
       "02 02 01 02 03 10 04 04 00 02 0A 0B 02 02 81 02 03 10 03 04 00 02 01 03", "0B 0B 10"},
      {"A10-A8 wait for Pointer Low", "02 02 C5 01 02 02 03 00 01 02", "C0 C5"},
      {"a read gives the byte prefetched before the RAM changed",
       "02 02 C0 02 03 00 02 06 19 02 07 42 03 04 00 02", "00 42"},
      {"reading in write mode", "02 02 40 02 03 00 02 04 5A 03 04 00 02 01 03", "5A 5A 01",
       "arcnet.pointer_misuse"},
      {"writing in read mode, reported once",
       "02 02 C0 02 03 00 04 04 00 02 5A 5B 02 03 00 03 04 00 02", "00 00",
       "arcnet.pointer_misuse"},
      {"Low before High", "02 03 10 02 02 41 02 04 5A 01 02 01 03", "40 11",
       "arcnet.pointer_misuse"},

      {"mask", "02 00 10", "", "arcnet.reserved_bits"},
      {"Pointer High", "02 02 C8 01 02", "C0", "arcnet.reserved_bits"},
      {"Sub-Address", "02 05 09 01 05", "01", "arcnet.reserved_bits"},
      {"sub-address 5", "02 05 05 02 07 33 01 07", "00", "arcnet.reserved_bits"},
      {"Setup 1", "02 05 02 02 07 26 01 07", "06", "arcnet.reserved_bits"},
      {"Next ID is read-only", "02 05 03 02 07 01 01 07", "00", "arcnet.reserved_bits"},
      {"Setup 2", "02 05 04 02 07 18 01 07", "08", "arcnet.reserved_bits"},
      {"prescaler", "02 05 02 02 07 80 01 07", "80", "arcnet.undefined_prescaler"},
      {"the reset prescaler, read and written back", "02 05 02 01 07 02 07 10 01 07", "00 10"},
      {"a prescaler read and then changed", "02 05 02 01 07 02 07 02", "00",
       "arcnet.undefined_prescaler"},
      {"backplane", "02 06 39 02 07 05", "", "arcnet.backplane_off"},
      {"busy", "02 02 40 02 03 02 02 04 FF 04 01 00 02 03 03", "", "arcnet.transmit_while_busy"},
      {"two chained", "02 06 58 02 02 40 02 03 02 02 04 FF 04 01 00 04 03 03 04 04"},
      {"three chained", "02 06 58 02 02 40 02 03 02 02 04 FF 04 01 00 06 03 03 03 04 04 04", "",
       "arcnet.transmit_while_busy arcnet.receive_while_busy"},
      {"254 bytes", "02 02 40 02 03 02 02 04 02 02 01 03", "", "arcnet.illegal_length"},
      {"509 bytes", "02 01 0D 02 02 40 02 03 03 02 04 03 02 01 03", "", "arcnet.illegal_length"},
      {"508 bytes", "02 01 0D 02 02 40 02 03 03 02 04 04 02 01 03"},
      {"508 bytes, short only", "02 02 40 02 03 03 02 04 04 02 01 03", "", "arcnet.illegal_length"},

      {"empty request", ""},
      {"unknown operation", "01 00 06", "FF 00 02", "arcnet.malformed_message"},
      {"register 8", "05 01 08", "FF 00 01", "arcnet.malformed_message"},
      {"missing value", "02 00", "FF 00 00", "arcnet.malformed_message"},
      {"missing bytes", "01 00 04 04 00 03 01 02", "FF 00 02", "arcnet.malformed_message"},
      {"4001 bytes read", "03 00 0F A0 01 00", "FF 00 04", "arcnet.malformed_message"},
  };
  for (const Exchange& row : rows) {
    Network network;
    Seat& chip = network.chip();
    EXPECT_EQ(chip.ask(row.request), row.reply) << row.what;
    EXPECT_EQ(chip.findings(), row.findings) << row.what;
  }
}

TEST(ArcnetChip, OnlyTheListedCommandsAreDefined) {
  const std::string defined =
      "00 01 02 03 04 05 06 07 08 09 0B 0C 0D 0E 0F 11 13 14 16 18 19 1B 1C 1E 21 23 24 29 2B 2C "
      "31 33 34 39 3B 3C 84 8C 94 9C A4 AC B4 BC";
  Network network;
  Seat& chip = network.chip();
  std::vector<std::string> accepted;
  for (int code = 0; code < 256; ++code) {
    chip.ask("05 02 01 " + byte_text(code));
    if (chip.findings() != "arcnet.undefined_command") accepted.push_back(byte_text(code));
  }
  EXPECT_EQ(join(accepted, " "), defined);
}

TEST(ArcnetChip, NothingOfAMalformedRequestIsCarriedOut) {
  Network network;
  Seat& chip = network.chip();
  EXPECT_EQ(chip.ask("02 06 58 07"), "FF 00 03");
  chip.receive(Seat::host, hex("C0 02 06 58 DB 01 C0"));
  EXPECT_EQ(chip.heard(), "FF 00 00");
  EXPECT_EQ(chip.ask("01 06"), "18");
}

TEST(ArcnetChip, SpareEndsGetNoReplyAndAnOversizedMessageGetsOne) {
  Network network;
  Seat& chip = network.chip();
  chip.receive(Seat::host, hex("C0 C0 C0 01 06 C0"));
  chip.receive(Seat::host, Bytes(20000, 0x05));
  chip.receive(Seat::host, hex("C0 01 00 C0"));
  EXPECT_EQ(chip.heard(), "80 18, FF 00 00, 80 91");
}

TEST(ArcnetChip, RevisionBReadsBack80) {
  Network network;
  EXPECT_EQ(network.chip({{"revision", "b"}}).ask("02 05 C0 01 05"), "80");
}

TEST(ArcnetChip, UnderStrictTheSignatureTakes96usAndAnIdleLineUnlessNosync) {
  for (const bool nosync : {false, true}) {
    Network network;
    network.peer(9);  // Its burst lasts 22.032 ms.
    Seat& chip = network.chip({{"strict", true}});
    chip.ask(fmt::format("02 05 04 02 07 {} 02 05 01 02 07 42", nosync ? "04" : "00"));
    network.advance(nosync ? 95us : 22031us);
    EXPECT_EQ(chip.ram(0, 2), "00 00");
    network.advance(1us);
    EXPECT_EQ(chip.ram(0, 2), "D1 42");
  }
}

TEST(ArcnetChip, TheInterruptIsALevelWithAMessageForEachEdge) {
  const std::string_view rows[][2] = {
      {"02 00 80", "1"},
      {"02 00 01 02 00 81 02 00 00 02 00 01", "1 0 1"},
      {"02 00 0E", ""},
      {"02 00 80 02 01 04", "1 0"},
      {"02 00 80 05", "1 0"},
      {"02 00 80 02 01 0E", "1 0 1"},       // Clear Flags interrupts it briefly.
      {"02 06 58 02 00 81", ""},            // A reset sets neither TRI nor TTA.
      {"02 01 04 02 00 80 02 06 98", "1"},  // The mask outlives a soft reset,
      {"02 05 04 02 07 08 02 00 80 02 06 98 02 06 18", "1 0"},  // except with EF.
  };
  for (const auto& row : rows) {
    Network network;
    Seat& chip = network.chip();
    chip.ask(row[0]);
    EXPECT_EQ(chip.take_edges(), row[1]) << row[0];
  }
}

TEST(ArcnetChip, Past1024EdgesInOneRequestOnlyTheFinalLevelIsSent) {
  Network network;
  Seat& chip = network.chip();
  std::string request = "04 00 0B B9 80";
  for (int pair = 0; pair < 1500; ++pair) request += " 00 80";
  EXPECT_EQ(chip.ask(request), "");
  ASSERT_EQ(chip.edges.size(), 1025);
  EXPECT_TRUE(chip.edges.back().second);
}

// Chips 1 and 2 on a formed ring, where a rotation takes under a millisecond.
struct ArcnetPair : testing::Test {
  void SetUp() override { network.form(); }

  Network network;
  Seat& sender = network.chip(1);
  Seat& receiver = network.chip(2);
};

TEST_F(ArcnetPair, AFreeBufferGivesTaAndTma) {
  receiver.ask("02 01 0C 02 00 80");
  sender.ask(load(2) + "02 01 03 02 00 01");
  network.advance(5ms);
  EXPECT_EQ(sender.status(), "83");
  EXPECT_EQ(receiver.status(), "81");
  EXPECT_EQ(receiver.ram(0x200, 3) + ' ' + receiver.ram(0x2FF, 1), "01 02 FF AA");
  EXPECT_EQ(sender.ram(0, 1), "01");
  EXPECT_EQ(network.events(), "enquiry ack ack");
  EXPECT_EQ(network.bus.traced, std::vector<Bytes>{hex("01 02 AA")});

  // Turnaround, ACK and turnaround lie between the two interrupts.
  ASSERT_EQ(sender.edges.size(), 1);
  ASSERT_EQ(receiver.edges.size(), 1);
  EXPECT_EQ(sender.edges[0].first - receiver.edges[0].first, 257600ns);
  EXPECT_EQ(sender.ask("02 01 03 01 00"), "80");
}

TEST_F(ArcnetPair, NaksAreRetriedUntilExcnakAndADisableEndsThemWithoutTma) {
  sender.ask(load(2) + "02 01 03 02 00 08");
  network.advance(1h);
  EXPECT_EQ(std::ranges::count(network.bus.events, "nak"), 128);
  EXPECT_TRUE(network.idle());
  EXPECT_EQ(sender.ask("01 00 01 01 01 01"), "80 78 08");
  EXPECT_EQ(sender.ask("02 01 01 02 01 0E 01 00 01 01"), "80 00");
  EXPECT_EQ(sender.take_edges(), "1 0");
  network.advance(2ms);
  EXPECT_EQ(sender.status(), "81");
}

TEST_F(ArcnetPair, FourNaksSetExcnakAgainAfterEachClearAndABufferStillEndsThem) {
  sender.ask("02 05 02 02 07 46 " + load(2) + "02 01 03 02 00 08");
  for (int round = 1; round <= 2; ++round) {
    while (sender.take_edges().find('1') == std::string::npos) network.advance(100us);
    EXPECT_EQ(std::ranges::count(network.bus.events, "nak"), 4 * round);
    sender.ask("02 01 0E");
  }
  network.advance(1s);
  receiver.ask("02 01 04");
  network.advance(5ms);
  EXPECT_EQ(sender.status(), "83");
}

TEST_F(ArcnetPair, NoAnswerGivesTaWithoutTma) {
  for (const int destination : {3, 1}) {
    sender.ask(load(destination) + "02 01 03");
    network.advance(5ms);
    EXPECT_EQ(sender.status(), "81");
    EXPECT_EQ(network.events(), "enquiry no_answer");
  }
}

TEST_F(ArcnetPair, NoiseForAnAnswerReconfiguresAndThePacketStillWaits) {
  receiver.ask("02 01 04");
  sender.inject("enquiry_noise");
  sender.ask(load(2) + "02 01 03");
  network.advance(5ms);
  EXPECT_EQ(network.events(), "enquiry noise reconfiguration");
  EXPECT_EQ(sender.status(), "84");
  sender.clear_faults();
  network.advance(600ms);
  EXPECT_EQ(sender.status(), "87");
}

TEST_F(ArcnetPair, ALostAckLeavesTmaClearThoughThePacketArrived) {
  network.bus.inject("lost_ack");
  receiver.ask("02 01 04");
  sender.ask(load(2) + "02 01 03");
  network.advance(5ms);
  EXPECT_EQ(sender.status() + ' ' + receiver.status(), "81 81");
}

TEST_F(ArcnetPair, ACorruptPacketSpoilsThePageAndSetsNothing) {
  sender.inject("corrupt_packet");
  receiver.ask("02 01 04");
  sender.ask(load(2) + "02 01 03");
  network.advance(5ms);
  EXPECT_EQ(sender.status() + ' ' + receiver.status(), "81 01");
  EXPECT_EQ(receiver.ram(0xFF, 1), "AB");
  EXPECT_EQ(network.events(), "enquiry ack bad_packet no_answer");
  EXPECT_TRUE(network.bus.traced.empty());
}

TEST_F(ArcnetPair, AnIllegalCountReachesNobody) {
  receiver.ask("02 01 04");
  sender.ask("02 02 40 02 03 01 04 04 00 02 02 01 02 01 03");
  network.advance(5ms);
  EXPECT_EQ(sender.status() + ' ' + receiver.status(), "81 01");
}

TEST_F(ArcnetPair, ABroadcastHasNoEnquiryOrAckAndNeedsTheBBit) {
  for (const auto& [enable, status] : {std::pair{"04", "01"}, {"84", "81"}}) {
    receiver.ask(fmt::format("02 01 {}", enable));
    sender.ask(load(0) + "02 01 03");
    network.advance(5ms);
    EXPECT_EQ(sender.status(), "81");
    EXPECT_EQ(receiver.status(), status);
    EXPECT_EQ(network.events(), "");
  }
}

TEST_F(ArcnetPair, EachPageAndHalfPageIsWhereTheFormulaPutsIt) {
  const std::pair<int, int> rows[] = {{0x00, 0}, {0x20, 1}, {0x08, 2}, {0x28, 3},
                                      {0x10, 4}, {0x30, 5}, {0x18, 6}, {0x38, 7}};
  for (const auto& [fnn, high] : rows) {
    const std::size_t page = high * std::size_t{256};
    receiver.ask("02 01 " + byte_text(fnn | 4));
    sender.ask(load(2, high) + "02 01 " + byte_text(fnn | 3));
    network.advance(5ms);
    EXPECT_EQ(receiver.ram(page, 3) + receiver.ram(page + 255, 1), "01 02 FFAA") << fnn;
  }
}

TEST_F(ArcnetPair, ALongPacketNeedsLongPacketsEnabledAndIgnoresPageBoundaries) {
  sender.ask("02 02 40 02 03 01 04 04 00 03 02 00 FF 02 03 FF 04 04 01 01 " + payload(257));
  receiver.ask("02 01 05 02 01 3C");
  sender.ask("02 01 03");
  network.advance(20ms);
  EXPECT_EQ(sender.status() + ' ' + receiver.status(), "81 01");

  receiver.ask("02 01 0D");
  sender.ask("02 01 03");
  network.advance(20ms);
  EXPECT_EQ(sender.status() + ' ' + receiver.status(), "83 81");
  EXPECT_EQ(receiver.ram(0x700, 4), "01 02 00 FF");
  EXPECT_EQ(receiver.ram(0x7FF, 1) + ' ' + receiver.ram(0, 256), payload(257));
}

// The addressee takes only short packets, so an ACK could come from nobody but a monitor.
TEST_F(ArcnetPair, ReceiveAllTakesOthersPacketsOnOrOffLineAndAcknowledgesNone) {
  const std::array monitors{&network.chip(8, "1C"), &network.chip(9, "3C")};
  network.form();
  for (Seat* monitor : monitors) monitor->ask("02 05 02 02 07 16 02 01 0C");
  receiver.ask("02 01 05 02 01 04");
  sender.ask("02 02 40 02 03 01 04 04 00 03 02 00 FF 02 01 03");
  network.advance(20ms);
  for (Seat* monitor : monitors) {
    EXPECT_EQ(monitor->status() + ' ' + monitor->ram(0x200, 4), "81 01 02 00 FF");
  }
  EXPECT_EQ(sender.status(), "81");
  EXPECT_EQ(network.events(), "enquiry ack no_answer");
}

TEST_F(ArcnetPair, ASoftResetOnLineMakesTheNetworkReconfigure) {
  sender.ask("02 06 BC 02 06 3C");
  network.advance(600ms);
  EXPECT_EQ(network.events(), "reconfiguration ring_formed");
  EXPECT_EQ(sender.ask("01 00 01 01"), "95 F2");
  EXPECT_EQ(receiver.ask("01 00 01 01"), "85 72");
}

TEST_F(ArcnetPair, ADisableWaitsForTheTokenEvenWhileTxenIsOff) {
  sender.ask(load(2) + "02 01 03 02 01 04 02 01 19 02 01 02 02 06 1C");
  network.advance(1s);
  EXPECT_EQ(hex(sender.status())[0] & 0x83, 0x00);
  sender.ask("02 06 3C");
  network.advance(600ms);
  EXPECT_EQ(sender.status(), "85");
  EXPECT_EQ(std::ranges::count(network.bus.events, "enquiry"), 0);
}

TEST_F(ArcnetPair, ChainedTransmissionsKeepTheirResultsInOrder) {
  receiver.ask("02 01 04");
  sender.ask("02 06 7C 02 00 01 " + load(2) + load(7, 1) + "02 01 03 02 01 23");
  EXPECT_EQ(sender.status(), "40");
  network.advance(10ms);
  EXPECT_EQ(sender.ask("01 00 01 00 02 01 00 01 00 02 01 00 01 00"), "63 63 61 60");
  EXPECT_EQ(sender.take_edges(), "1 0 1 0");
}

TEST_F(ArcnetPair, ChainedReceptionsFillBothPagesAndThenNak) {
  receiver.ask("02 06 7C 02 00 80 02 01 0C 02 01 14");
  for (const char* status : {"A0", "E0", "E0"}) {
    sender.ask(load(2) + "02 01 03");
    network.advance(5ms);
    EXPECT_EQ(receiver.status(), status);
  }
  EXPECT_EQ(sender.status(), "80");
  EXPECT_EQ(receiver.ram(0x200, 3) + ' ' + receiver.ram(0x400, 3), "01 02 FF 01 02 FF");
  EXPECT_EQ(receiver.ask("02 01 08 01 00 02 01 08 01 00"), "E0 60");
  EXPECT_EQ(receiver.take_edges(), "1 0 1 0");
}

TEST_F(ArcnetPair, AChainedDisableCancelsOnlyTheOldestAndStoresNoInterrupt) {
  sender.ask("02 06 7C " + load(2) + load(0, 1) + "02 01 03 02 01 23 02 01 04 02 01 0C");
  network.advance(10ms);
  sender.ask("02 01 01 02 01 02");
  network.advance(10ms);
  EXPECT_EQ(network.bus.traced, std::vector<Bytes>{hex("01 00 AA")});
  EXPECT_EQ(sender.ask("01 00 02 01 00 01 00 02 01 02"), "21 20");
  network.advance(10ms);
  EXPECT_EQ(sender.status(), "60");
}

TEST_F(ArcnetPair, TheSendActionGoesRoundAUsersDriver) {
  receiver.ask("02 01 04");
  sender.act("send", {{"to", "2"}, {"data", "BB"}});
  EXPECT_THROW(sender.act("send", {{"to", "2"}, {"data", "BB"}}), std::runtime_error);
  network.advance(5ms);
  EXPECT_EQ(receiver.ram(0xFF, 1), "BB");
  EXPECT_EQ(sender.status() + ' ' + sender.ram(0, 2), "81 D1 01");
  EXPECT_THROW(network.chip().act("send", {{"to", "2"}, {"data", "BB"}}), std::runtime_error);
}

TEST(ArcnetDiagnostics, JoiningSetsBitsThatEachClearInTheirOwnWay) {
  Network network;
  network.peer(20);
  Seat& chip = network.chip(10, "3F");
  chip.ask("02 00 02");
  network.advance(600ms);
  EXPECT_EQ(chip.ask("01 00 01 01 01 01"), "85 F2 02");
  EXPECT_EQ(chip.ask("01 07 01 01 01 00 02 01 16 01 00"), "14 00 85 81");
  EXPECT_EQ(chip.take_edges(), "1 0");
  EXPECT_EQ(chip.ask("02 06 BF 01 07"), "00");
}

TEST(ArcnetDiagnostics, OffLineDupidShowsWhetherTheIdIsTaken) {
  Network network;
  network.peer(5);
  network.peer(6);
  network.form();
  Seat& chip = network.chip(5, "1D");
  network.advance(1ms);
  EXPECT_EQ(chip.ask("01 01 02 07 07"), "70");
  network.advance(10s);
  EXPECT_EQ(chip.diagnostics(), "30");
  EXPECT_EQ(network.events(), "");
}

TEST(ArcnetDiagnostics, TentativeIdFindsEveryNodeButTheSuccessor) {
  Network network;
  for (const int id : {3, 12, 200}) network.peer(id);
  Seat& chip = network.chip(10);
  network.form();
  std::vector<std::string> found;
  for (int id = 1; id <= 255; ++id) {
    chip.ask(fmt::format("02 07 {} 01 01", byte_text(id)));
    network.advance(1ms);
    if ((hex(chip.diagnostics())[0] & 0x04) != 0) found.push_back(fmt::format("{}", id));
  }
  EXPECT_EQ(join(found), "3, 10, 200");
  EXPECT_EQ(chip.get("next_id"), "12");
}

TEST(ArcnetDiagnostics, ANewTentativeIdClearsTheOldOnesBitOnlyWithEf) {
  for (const auto& [setup_2, bits] : {std::pair{"00", "74"}, {"08", "70"}}) {
    Network network;
    network.peer(3);
    network.peer(12);
    Seat& chip = network.chip(10);
    network.form();
    chip.ask(fmt::format("02 05 04 02 07 {} 02 05 00 02 07 03", setup_2));
    network.advance(1ms);
    EXPECT_EQ(chip.ask("02 07 04 01 01"), bits);
  }
}

TEST(ArcnetDiagnostics, AListenerTellsADeadLineFromASingleNode) {
  Network network;
  Seat& chip = network.chip(5, "1C");
  network.advance(10s);
  EXPECT_EQ(chip.ask("01 00 01 01"), "85 00");
  network.peer(6);
  network.advance(10s);
  EXPECT_EQ(chip.diagnostics(), "30");
}

TEST(ArcnetDiagnostics, ALoneNodeReconfiguresEvery6720msAndWakesOnlyToInterrupt) {
  Network network;
  Seat& chip = network.lone(Seat::host);
  chip.ask("02 06 3D 02 07 05");
  network.advance(1s);
  EXPECT_EQ(chip.ask("01 00 01 01 02 01 1E"), "95 A0");
  EXPECT_EQ(network.advance(6720s - 1s - 1ms), 0);
  EXPECT_EQ(chip.ask("01 00 01 01 02 01 1E 02 00 04"), "85 A0");
  network.advance(1s);
  EXPECT_EQ(chip.edges, (std::vector{std::pair<Time, bool>{6720s + 22032us + 656us, true}}));
}

}  // namespace
}  // namespace wirefarm::test
