// Discovery, connections, objects, registers and faults.
#include "devices/core/error.hpp"
#include "tests/devices/webchip/wire.hpp"

namespace wirefarm::test {
namespace {

const Bytes table_25 =
    hex("1B 01 1B 01 00 00 00 01 00 00 00 00 00 00 00 00 00 10 00 00 1B 17 06 00");
const Bytes discovered =
    hex("1B 01 1B 01 00 00 00 01 99 80 00 00 00 00 01 D8 20 10 00 00 1B 17 4D A7");

int count_of(const ChipRig& chip, std::string_view event) {
  return static_cast<int>(std::ranges::count(chip.events, event));
}

TEST(WebchipDiscovery, Table25IsAnsweredForZeroAndForTheSuperIdUntilTheChipIsAddressed) {
  ChipRig chip;
  EXPECT_EQ(chip.exchange(table_25), discovered);
  EXPECT_EQ(
      chip.exchange(hex("1B 01 1B 01 00 00 00 01 FF FF FF FF FF FF FF FF 00 10 00 00 1B 17 5C EE")),
      discovered);
  EXPECT_EQ(chip.tell("00 10 00 00"), "silence");
  EXPECT_EQ(chip.shown("registered"), "true");
  EXPECT_EQ(chip.exchange(table_25), Bytes{});
  chip.act("reset");
  EXPECT_EQ(chip.exchange(table_25), discovered);
}

TEST(WebchipDiscovery, DisvUnlikeTable25IsAnsweredWithAFinding) {
  for (const char* request : {"00 10", "00 10 00", "00 10 00 01", "00 10 00 00 00"}) {
    ChipRig chip;
    EXPECT_EQ(chip.exchange(frame_to(no_id, request)), discovered);
    EXPECT_EQ(chip.take_findings(), Names{"webchip.malformed_frame"}) << request;
    chip.receive(0, table_25);
    EXPECT_EQ(chip.take_findings(), Names{});
  }
}

TEST(WebchipDiscovery, DelayVariesWithin500Milliseconds) {
  ChipRig chip({}, true);
  std::set<Duration> delays;
  for (int round = 0; round < 50; ++round) {
    ASSERT_EQ(chip.exchange(table_25), Bytes{});
    delays.insert(*chip.next_timer() - chip.now());
    chip.advance(500ms);
    ASSERT_EQ(chip.take_bytes(0), discovered);
  }
  EXPECT_LT(*delays.begin(), 100ms);
  EXPECT_GT(*delays.rbegin(), 400ms);
  EXPECT_TRUE(chip.idle());
}

TEST(WebchipDiscovery, ChipThatHearsAnotherKeepsQuietUntilTheNextRound) {
  for (const Bytes& heard :
       {frame_to("99 80 00 00 00 00 02 8B", "20 10 00 00"), hex("55"), Bytes{}}) {
    ChipRig chip({}, true);
    chip.receive(0, table_25);
    chip.receive(0, heard);
    chip.busy_bus = heard.empty();
    chip.advance(500ms);
    EXPECT_EQ(chip.reply(), "silence");
    chip.busy_bus = false;
    chip.receive(0, table_25);
    chip.advance(500ms);
    EXPECT_EQ(chip.take_bytes(0), discovered);
  }
}

TEST(WebchipConnection, CommandBeforeContOrAfterDicnFails) {
  ChipRig chip;
  EXPECT_EQ(chip.ask("00", "setpoint"), "20 40 setpoint:");
  EXPECT_EQ(chip.ask("1F"), "20 1F : 40 40");
  EXPECT_EQ(chip.ask("00", "setpoint"), "20 00 setpoint: 00 C8");
  EXPECT_EQ(chip.ask("1E"), "20 1E :");
  EXPECT_EQ(chip.ask("06"), "20 46 :");
  EXPECT_EQ(chip.take_findings(), Names(2, "webchip.not_connected"));
}

TEST(WebchipConnection, AnotherServerCannotUseIt) {
  ChipRig chip;
  chip.connect();
  EXPECT_EQ(reply_in(chip.exchange(framed(hex("00 00 00 02" + first_id + "01 04 00")))), "21 44 :");
}

TEST(WebchipConnection, PasswordCountsOnlyWithSecurityOn) {
  ChipRig chip({{"password", "Open"s}});
  EXPECT_EQ(chip.ask("1F", "", ascii("wrong")), "20 1F : 40 40");
  chip.change({{"security", true}});
  EXPECT_EQ(chip.ask("1F", "", ascii("Open")), "20 1F : 40 40");
  EXPECT_EQ(chip.ask("1F", "", ascii("Open") + "00"), "20 1F : 40 40");
  EXPECT_EQ(chip.ask("1F", "", ascii("open")), "20 5F :");
  EXPECT_EQ(chip.ask("1F"), "20 5F :");
  EXPECT_EQ(chip.ask("00", "setpoint"), "20 40 setpoint:");
}

TEST(WebchipConnection, ResetIsAnsweredAndThenForgetsEverything) {
  ChipRig chip;
  chip.connect();
  chip.ask("03", "alarm");
  chip.act("raise_event", {{"name", "alarm"s}});
  EXPECT_EQ(chip.ask("18"), "A0 18 :");
  EXPECT_EQ(chip.shown("registered"), "false");
  EXPECT_EQ(chip.ask("04"), "20 44 :");
}

TEST(WebchipConnection, ResetNeedsThePasswordWithSecurityOn) {
  ChipRig chip({{"password", "Open"s}});
  EXPECT_EQ(chip.ask("18"), "20 18 :");
  chip.change({{"security", true}});
  EXPECT_EQ(chip.ask("18"), "20 58 :");
  EXPECT_EQ(chip.shown("registered"), "true");
  chip.connect("Open");
  EXPECT_EQ(chip.ask("18"), "20 18 :");
  EXPECT_EQ(chip.shown("registered"), "false");
}

TEST(WebchipConnection, GatewayThatLostItUnawaresIsNotBlamed) {
  const std::function<void(ChipRig&)> losses[] = {
      [](ChipRig& chip) { chip.power_cycle(); },
      [](ChipRig& chip) { chip.act("reset"); },
      [](ChipRig& chip) { chip.act("clear_super_password"); },
      [](ChipRig& chip) { chip.exchange(framed(hex("00 00 00 02" + first_id + "00 1F 00"))); },
      [](ChipRig& chip) { chip.exchange(framed(hex("00 00 00 02" + first_id + "00 18 00"))); },
      [](ChipRig& chip) {
        chip.change({{"link", false}});
        chip.change({{"link", true}});
      },
  };
  for (const auto& lose : losses) {
    ChipRig chip;
    chip.connect();
    chip.ask("1E");
    chip.connect();
    lose(chip);
    EXPECT_EQ(chip.ask("24"), "silence");
    EXPECT_EQ(chip.ask("04"), "20 44 :");
    EXPECT_EQ(chip.ask("06"), "20 46 :");
    EXPECT_EQ(chip.take_findings(), Names{});
  }
}

TEST(WebchipConnection, GatewayThatEndedItIsBlamedButNotForRepeatingThatRequest) {
  const std::string secret = ascii("SECRET1");
  const std::pair<std::string, std::string> endings[] = {
      {"01 1E 00", "21 1E :"},
      {"01 18 00", "21 58 :"},
      {"01 1F 00 41", "21 5F :"},
      {"01 05 00" + secret + "00 00 80 00", "21 05 : 00 00"},
  };
  for (const auto& [request, second_reply] : endings) {
    SCOPED_TRACE(request);
    ChipRig chip({{"security", true}, {"super_password", "SECRET1"s}});
    chip.connect("SECRET1");
    chip.tell(request);
    EXPECT_EQ(chip.tell(request), second_reply);
    EXPECT_EQ(chip.take_findings(), Names{});
    EXPECT_EQ(chip.tell("02 04 00"), "22 44 :");
    EXPECT_EQ(chip.take_findings(), Names{"webchip.not_connected"});
  }
}

TEST(WebchipConnection, BufferThatContGaveHoldsAndKeepingToItIsNoFinding) {
  ChipRig chip({{"mcu_buffer", 16.0}, {"super_password", "SECRET1"s}});
  EXPECT_EQ(chip.ask("1F", "", ascii("SECRET1")), "20 1F : 38 38");
  EXPECT_EQ(chip.ask("01", "schedule", to_hex(Bytes(56))), "20 41 schedule:");
  EXPECT_EQ(chip.take_findings(), Names{});
  EXPECT_EQ(chip.ask("1F"), "20 1F : 0B 0B");
  chip.change({{"mcu_buffer", 69.0}, {"objects.schedule", to_hex(Bytes(12))}});
  EXPECT_EQ(chip.ask("00", "schedule"), "20 80 schedule: " + to_hex(Bytes(11)));
}

const std::string call = "01" + ascii("calibrate") + "00 00 05";

TEST(WebchipSequence, RepeatGetsTheSameReplyAndRunsOnce) {
  ChipRig chip;
  chip.connect();
  EXPECT_EQ(chip.tell("01" + call), "21 01 calibrate: 00 02");
  EXPECT_EQ(chip.tell("01" + call), "21 01 calibrate: 00 02");
  EXPECT_EQ(count_of(chip, "call"), 1);
  EXPECT_EQ(chip.tell("02" + call), "22 01 calibrate: 00 02");
  EXPECT_EQ(count_of(chip, "call"), 2);
  EXPECT_EQ(chip.take_findings(), Names{});
}

TEST(WebchipSequence, GapIsExecutedWithAFindingAndWrappingIsNoGap) {
  ChipRig chip;
  EXPECT_EQ(chip.tell("01 1F 00"), "21 1F : 40 40");
  for (const char number : "2345670"sv) chip.tell(fmt::format("0{}04 00", number));
  EXPECT_EQ(chip.take_findings(), Names{});
  EXPECT_EQ(chip.tell("02" + call), "22 01 calibrate: 00 02");
  EXPECT_EQ(chip.tell("02 04 00"), "22 04 :");
  EXPECT_EQ(chip.tell("05 1F 00"), "25 1F : 40 40");
  EXPECT_EQ(chip.take_findings(), Names(3, "webchip.sequence_gap"));
}

TEST(WebchipSequence, GapAfterAFrameThatTheLineSpoiltIsNoFinding) {
  ChipRig chip;
  chip.connect();
  const Bytes spoilt = frame_to(first_id, "01 04 00");
  chip.receive(0, Frame{.bytes = spoilt, .line_error = true});
  EXPECT_EQ(chip.tell("02 04 00"), "22 04 :");
  EXPECT_EQ(chip.take_findings(), Names{});
  EXPECT_EQ(chip.tell("04 04 00"), "24 04 :");
  EXPECT_EQ(chip.take_findings(), Names{"webchip.sequence_gap"});
}

TEST(WebchipSequence, AnyNumberMayFollowADisvOrAContThatAFaultRefused) {
  ChipRig chip;
  chip.connect();
  chip.tell("00 10 00 00", all_ids);
  EXPECT_EQ(chip.tell("02 04 00"), "22 04 :");
  chip.inject("busy");
  EXPECT_EQ(chip.tell("00 1F 00"), "60 1F :");
  chip.clear_faults();
  EXPECT_EQ(chip.tell("03 04 00"), "23 04 :");
  EXPECT_EQ(chip.take_findings(), Names{});
}

TEST(WebchipSequence, NoAckAndBroadcastAreExecutedInSilence) {
  ChipRig chip;
  EXPECT_EQ(chip.tell("00" + call, all_ids), "silence");
  EXPECT_EQ(count_of(chip, "call"), 0);
  EXPECT_EQ(chip.tell("00 1F 00", all_ids), "silence");
  EXPECT_EQ(chip.tell("01" + call, all_ids), "silence");
  EXPECT_EQ(chip.shown("objects.calibrate"), "5");
  EXPECT_EQ(chip.shown("registered"), "false");
  EXPECT_EQ(chip.ask("21", "setpoint", "00 07"), "silence");
  EXPECT_EQ(chip.shown("objects.setpoint"), "7");
  EXPECT_EQ(chip.take_findings(), Names{});
}

TEST(WebchipObjects, EachKindTakesOnlyItsOwnCommands) {
  ChipRig chip({{"super_password", "SECRET1"s}});
  chip.connect();
  const std::array<std::string, 4> cases[] = {
      {"00", "MODEL", "", "20 00 MODEL: " + ascii("Thermostat")},
      {"01", "model", "41", "20 41 model:"},
      {"00", "alarm", "", "20 00 alarm: 00"},
      {"01", "alarm", "01", "20 41 alarm:"},
      {"00", "calibrate", "", "20 40 calibrate:"},
      {"00", "schedule", "", "20 00 schedule:"},
      {"03", "setpoint", "", "20 43 setpoint:"},
      {"13", "setpoint", "", "20 53 setpoint:"},
      {"00", "nothing", "", "20 40 nothing:"},
      {"00", "$Super_PW", "", "20 40 $Super_PW:"},
  };
  for (const auto& [command, name, data, reply] : cases) {
    EXPECT_EQ(chip.ask(command, name, data), reply);
  }
  EXPECT_EQ(chip.take_findings(), Names{});
}

TEST(WebchipObjects, IllegalNameOrCommandFailsWithAFinding) {
  ChipRig chip;
  chip.connect();
  EXPECT_EQ(chip.ask("00", "_x"), "20 40 _x:");
  EXPECT_EQ(chip.ask("00", "a b"), "20 40 a b:");
  EXPECT_EQ(chip.ask("00", "thirteenchars"), "20 40 :");
  EXPECT_EQ(chip.ask("00"), "20 40 :");
  EXPECT_EQ(chip.ask("04", "alarm"), "20 44 alarm:");
  EXPECT_EQ(chip.tell("06 00" + ascii("setpoint")), "26 40 :");
  EXPECT_EQ(chip.take_findings(), Names(6, "webchip.illegal_name"));
  EXPECT_EQ(chip.tell("07 0A 00"), "27 4A :");
  EXPECT_EQ(chip.take_findings(), Names{"webchip.unknown_command"});
}

TEST(WebchipObjects, FileMovesInPartsOfTheMcusBuffer) {
  ChipRig chip({{"mcu_buffer", 16.0}});
  const std::string eleven = "00 01 02 03 04 05 06 07 08 09 0A";
  EXPECT_EQ(chip.ask("1F"), "20 1F : 0B 0B");
  EXPECT_EQ(chip.ask("81", "schedule", eleven), "20 01 schedule: 00 0B");
  EXPECT_EQ(chip.shown("objects.schedule"), "");
  EXPECT_EQ(chip.ask("01", "schedule", "1B"), "20 01 schedule: 00 01");
  EXPECT_EQ(chip.shown("objects.schedule"), eleven + " 1B");
  EXPECT_EQ(count_of(chip, "write"), 1);

  EXPECT_EQ(chip.ask("00", "schedule"), "20 80 schedule: " + eleven);
  EXPECT_EQ(chip.ask("00", "heating"), "20 00 heating: 00");
  EXPECT_EQ(chip.ask("00", "schedule"), "20 00 schedule: 1B");
  EXPECT_EQ(chip.ask("00", "schedule"), "20 80 schedule: " + eleven);
  chip.connect();
  EXPECT_EQ(chip.ask("00", "schedule"), "20 80 schedule: " + eleven);

  EXPECT_EQ(chip.ask("01", "schedule", eleven + "0B"), "20 41 schedule:");
  EXPECT_EQ(chip.take_findings(), Names{"webchip.buffer_overrun"});
}

TEST(WebchipObjects, UnfinishedOrOverlongWriteChangesNothing) {
  ChipRig chip;
  chip.connect();
  chip.ask("81", "setpoint", "7F");
  EXPECT_EQ(chip.ask("01", "heating", "01"), "20 01 heating: 00 01");
  EXPECT_EQ(chip.ask("01", "setpoint", "01"), "20 41 setpoint:");
  chip.ask("81", "setpoint", "7F");
  EXPECT_EQ(chip.ask("01", "setpoint", "01 02"), "20 41 setpoint:");
  EXPECT_EQ(chip.shown("objects.setpoint"), "200");
}

TEST(WebchipObjects, RdalListsVariablesAndEventsAcrossReplies) {
  ChipRig chip({{"mcu_buffer", 24.0}, {"objects.temperature", -1.0}});
  chip.connect();
  for (int round = 0; round < 2; ++round) {
    EXPECT_EQ(chip.ask("06"), "20 86 : " + ascii("temperature\0\2\xFF\xFFsetp"sv));
    EXPECT_EQ(chip.ask("06"), "20 86 : " + ascii("oint\0\2\0\xC8heating\0\1\0a"sv));
    EXPECT_EQ(chip.ask("06"), "20 06 : " + ascii("larm\0\1\0"sv));
  }
}

TEST(WebchipObjects, RdprGivesTheGeneratedTableFromAnOffset) {
  ChipRig chip({{"mcu_buffer", 16.0}}, false,
               {{{"name", "t"s}}, {{"name", "go"s}, {"kind", "function"s}, {"storage", 196.0}}});
  chip.connect();
  EXPECT_EQ(chip.ask("02", "", "00 00"), "20 82 : 00 00 80 02 02 74 00 05 C0 00 00");
  EXPECT_EQ(chip.ask("02", "", "00 09"), "20 82 : 00 09 00 02 04 67 6F 00 0A C4 00");
  EXPECT_EQ(chip.ask("02", "", "00 12"), "20 02 : 00 12 02 00 20");
  EXPECT_EQ(chip.ask("02", "", "00 16"), "20 42 :");
  EXPECT_EQ(chip.ask("02"), "20 42 :");
}

TEST(WebchipEvents, OnlyEnabledOnesAreQueuedAndTheBitStaysUntilTheLastIsRead) {
  ChipRig chip;
  const auto raise = [&](const char* value) {
    chip.act("raise_event", {{"name", "Alarm"s}, {"value", std::string(value)}});
  };
  chip.connect();
  raise("1");
  EXPECT_EQ(chip.ask("03", "alarm"), "20 03 alarm:");
  raise("2");
  raise("3");
  EXPECT_EQ(chip.ask("00", "heating"), "A0 00 heating: 00");
  EXPECT_EQ(chip.ask("04"), "A0 04 alarm: 02");
  EXPECT_EQ(chip.ask("04"), "20 04 alarm: 03");
  EXPECT_EQ(chip.ask("04"), "20 04 :");

  for (int count = 0; count < 20; ++count) raise("");
  EXPECT_EQ(chip.shown("events_waiting"), "16");
  EXPECT_EQ(count_of(chip, "event_dropped"), 5);
  EXPECT_EQ(chip.ask("13", "alarm"), "20 13 alarm:");
  EXPECT_THROW(raise("256"), Error);
  EXPECT_THROW(chip.act("raise_event", {{"name", "setpoint"s}}), Error);
}

TEST(WebchipRegisters, SettingsBecomeTheirBits) {
  ChipRig chip;
  const auto registers = [&] {
    return fmt::format("{} {} {}", chip.shown("chip_ctl"), chip.shown("phy_sel"),
                       chip.shown("mode_sel"));
  };
  EXPECT_EQ(registers(), fmt::format("{} {} {}", 0x00, 0x80, 0x03));
  chip.change({{"sleep", true}, {"phy", "rs485"s}, {"baud", 28800.0}, {"security", true}});
  EXPECT_EQ(registers(), fmt::format("{} {} {}", 0x02, 0x81, 0x15));
  EXPECT_EQ(chip.device().line(0)->baud, 28800);
  chip.change({{"phy", "modem"s}, {"dial_mode", "call"s}, {"link", false}});
  EXPECT_EQ(registers(), fmt::format("{} {} {}", 0x02, 0x12, 0x15));
  EXPECT_TRUE(chip.idle());
}

TEST(WebchipRegisters, GatewayOrMcuWakesASleepingChip) {
  ChipRig chip({{"sleep", true}});
  chip.tell("00 1F 00", "99 80 00 00 00 00 02 8B");
  EXPECT_EQ(chip.shown("sleep"), "true");
  EXPECT_EQ(chip.ask("1F"), "20 1F : 40 40");
  EXPECT_EQ(chip.shown("sleep"), "false");
  chip.change({{"sleep", true}});
  chip.act("raise_event", {{"name", "alarm"s}});
  EXPECT_EQ(chip.shown("chip_ctl"), "0");
}

TEST(WebchipRegisters, DroppingTheLinkSilencesAndDisconnects) {
  ChipRig chip;
  chip.connect();
  chip.change({{"link", false}});
  EXPECT_EQ(chip.ask("1F"), "silence");
  chip.change({{"link", true}});
  EXPECT_EQ(chip.ask("04"), "20 44 :");
}

TEST(WebchipRegisters, StateSignalFlashesForTraffic) {
  ChipRig chip({}, true);
  EXPECT_EQ(chip.shown("state_signal"), "false");
  chip.connect();
  EXPECT_EQ(chip.shown("state_signal"), "true");
  chip.advance(50ms);
  EXPECT_EQ(chip.shown("state_signal"), "false");
}

TEST(WebchipFaults, EachSpoilsTheReplyAndOnlySomeLetTheCommandRun) {
  const std::tuple<std::string, std::string, int> cases[] = {
      {"bad_crc", "garbage", 1},
      {"wrong_sequence", "22 01 calibrate: 00 02", 1},
      {"busy", "61 01 calibrate:", 0},
      {"error_reply", "21 41 calibrate:", 0},
      {"lost_table", "31 41 calibrate:", 0},
      {"silent_mcu", "61 01 calibrate:", 0},
  };
  for (const auto& [fault, reply, calls] : cases) {
    SCOPED_TRACE(fault);
    ChipRig chip;
    chip.connect();
    chip.inject(fault);
    chip.receive(0, frame_to(first_id, "01" + call));
    chip.advance(500ms);
    EXPECT_EQ(reply_in(chip.take_bytes(0)), reply);
    EXPECT_EQ(count_of(chip, "call"), calls);
  }
}

TEST(WebchipFaults, RequestThatMetBusyRunsWhenSentAgain) {
  ChipRig chip;
  chip.connect();
  chip.change({{"busy", true}});
  EXPECT_EQ(chip.tell("01" + call), "61 01 calibrate:");
  chip.change({{"busy", false}});
  EXPECT_EQ(chip.tell("01" + call), "21 01 calibrate: 00 02");
  EXPECT_EQ(chip.take_findings(), Names{});
}

TEST(WebchipFaults, BabbleFillsTheLineUntilItEnds) {
  ChipRig chip({}, true);
  chip.inject("babble");
  chip.advance(999ms);
  EXPECT_EQ(chip.take_bytes(0).size(), 960);
  chip.clear_faults();
  EXPECT_TRUE(chip.idle());
}

}  // namespace
}  // namespace wirefarm::test
