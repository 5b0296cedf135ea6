// Which mistakes are the driver's own: duplicate IDs, and what follows a disturbance.
#include <gtest/gtest.h>

#include "tests/devices/arcnet/network.hpp"

namespace wirefarm::test {
namespace {

using namespace std::chrono_literals;

struct ArcnetTwin : testing::Test {
  void SetUp() override {
    network.peer(1);
    network.peer(2);
    network.form();
  }

  void wake_as(int id) { chip.ask("02 06 1D 02 07 " + byte_text(id)); }

  std::string join_ring() {
    chip.ask("02 06 3D");
    return chip.findings();
  }

  void listen(Duration time) {
    network.advance(time);
    chip.diagnostics();
  }

  Network network;
  Seat& chip = network.chip();
};

TEST_F(ArcnetTwin, JoiningWithoutListeningIsAFinding) {
  wake_as(2);
  EXPECT_EQ(join_ring(), "arcnet.duplicate_id");
}

TEST_F(ArcnetTwin, SoIsListeningTooBriefly) {
  wake_as(2);
  listen(0s);
  EXPECT_EQ(join_ring(), "arcnet.duplicate_id");
}

TEST_F(ArcnetTwin, SoIsListeningOnlyWhileTheRingReconfigures) {
  network.peer(3);
  wake_as(2);
  listen(60ms);
  EXPECT_EQ(join_ring(), "arcnet.duplicate_id");
}

TEST_F(ArcnetTwin, SoIsIgnoringDupid) {
  wake_as(2);
  listen(7s);
  listen(0s);
  EXPECT_EQ(join_ring(), "arcnet.duplicate_id");
}

TEST_F(ArcnetTwin, SoIsTakingTheIdOnLine) {
  wake_as(3);
  EXPECT_EQ(join_ring(), "");
  chip.ask("02 07 02");
  EXPECT_EQ(chip.findings(), "arcnet.duplicate_id");
}

TEST_F(ArcnetTwin, AStrangerThatComesAfterTheCheckIsNone) {
  wake_as(3);
  listen(7s);
  network.bus.inject("duplicate_id", {{"node", "3"}});
  EXPECT_EQ(join_ring(), "");
}

TEST_F(ArcnetTwin, NorIsOneThatComesOnceTheNodeHasJoined) {
  wake_as(3);
  join_ring();
  network.bus.inject("duplicate_id", {{"node", "3"}});
  chip.ask("02 06 BD");
  EXPECT_EQ(join_ring(), "");
}

TEST_F(ArcnetTwin, NorIsATwinThatADeafChipCouldNotHear) {
  chip.inject("deaf");
  wake_as(2);
  listen(7s);
  EXPECT_EQ(join_ring(), "");
}

// Each mistake is excused after a disturbance, and is a finding again after `agreement`.
TEST(ArcnetDisturbance, AFindingIsExcusedOnlyUntilDriverAndChipAgree) {
  const std::string page = "02 02 40 02 03 02 02 04 FF ";
  const std::string timing = "02 06 1E 02 07 06 02 05 04 02 07 00 ";
  const struct {
    std::string code, before, mistake, agreement;
  } rows[] = {
      {"pointer_misuse", "", "01 04", "02 02 40 02 03 00"},
      {"pointer_misuse", "", "02 03 00 01 04", "02 02 40"},
      {"reserved_bits", "02 05 03", "02 07 01", "02 05 03"},
      {"reserved_bits", "02 05 05", "01 07", "02 05 05"},
      {"undefined_prescaler", "02 05 02", "02 07 02", "02 06 1A"},
      {"backplane_off", "02 06 19 01 06", "02 06 39 02 07 09", "05"},
      {"transmit_while_busy", page + "02 01 03", "02 01 03 02 01 03", "02 06 98 02 06 18"},
      {"receive_while_busy", "02 06 58", "04 01 00 03 04 04 04", "02 06 D8 02 06 58"},
      {"illegal_length", "", "02 01 03", "02 02 40 02 03 02 02 04 01"},
      {"illegal_length", "", "02 02 40 02 03 02 04 04 00 02 00 04 02 01 03", "02 01 05"},
      {"mismatched_rate", "02 06 1E 02 07 08", "02 06 3D 02 07 09", timing + "02 05 02 02 07 08"},
      {"mismatched_timeouts", "", "02 06 25 02 07 09", timing},
      {"duplicate_id", "02 06 1D 02 07 02", "02 06 3D", "02 06 1D 02 07 01"},
      {"early_signature_read", "02 05 01 02 07 09", "02 02 C0 02 03 00", "02 07 09"},
  };
  for (const auto& row : rows) {
    Network network;
    network.peer(1);
    network.peer(2);
    Seat& chip = network.chip({{"strict", true}});
    chip.ask(row.before);
    chip.device().on_disturbance();
    chip.ask(row.mistake);
    EXPECT_EQ(chip.findings(), "") << row.code;
    chip.ask(row.agreement);
    chip.ask(row.mistake);
    EXPECT_NE(chip.findings().find(row.code), std::string::npos) << row.code;
  }
}

TEST(ArcnetDisturbance, SeeingTheTransmitterFreeIsAgreement) {
  Network network;
  Seat& chip = network.chip();
  chip.device().on_disturbance();
  chip.ask("02 02 40 02 03 02 02 04 FF 01 00 02 01 03 02 01 03");
  EXPECT_EQ(chip.findings(), "arcnet.transmit_while_busy");
}

TEST(ArcnetDisturbance, WhatIsWrongInAnyStateIsStillAFinding) {
  Network network;
  Seat& chip = network.chip();
  chip.device().on_disturbance();
  chip.ask("02 01 FF 02 00 70 02 06 39 02 07 09");
  EXPECT_EQ(chip.findings(), "arcnet.undefined_command arcnet.reserved_bits arcnet.backplane_off");
}

}  // namespace
}  // namespace wirefarm::test
