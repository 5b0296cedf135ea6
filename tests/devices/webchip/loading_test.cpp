// Chapter 11: the super password, and loading the property table.
#include "tests/devices/webchip/wire.hpp"

namespace wirefarm::test {
namespace {

const std::string start = "1B 01 1B 01 00 00 00 01 99 80 00 00 00 00 01 D8";
const std::string super_name = "24 53 75 70 65 72 5F 50 57 00";
const std::string secret1 = "53 45 43 52 45 54 31";
const std::string secret2 = "53 45 43 52 45 54 32";
const std::string wrong = "57 52 4F 4E 47 30 30";

const NamedValues blank{{"blank", true}};
const NamedValues guarded{{"super_password", "SECRET1"s}};

// One variable, "t", where the thermostat keeps its temperature.
const std::string small_table = "80 01 02 74 00 05 C0 00 20 00 02";

TEST(WebchipSuperPassword, Table29WithOrWithoutAnOldOneSetsTheFirstAndGetsTable30) {
  for (const std::string& data :
       {secret1 + "1B 17 7E 34", "30 30 30 30 30 30 30" + secret1 + "1B 17 1A B7"}) {
    ChipRig chip(blank, true);
    EXPECT_EQ(chip.exchange(hex(fmt::format("{}00 01{}{}", start, super_name, data))),
              hex(fmt::format("{}30 01{}00 07 1B 17 AF 78", start, super_name)));
    EXPECT_EQ(chip.shown("super_password"), "SECRET1");
    EXPECT_EQ(chip.take_findings(), Names{});
  }
}

TEST(WebchipSuperPassword, Table29ChangesItGivenTheOldOneAndOtherwiseGetsTable31) {
  ChipRig chip({{"blank", true}, {"super_password", "SECRET1"s}});
  EXPECT_EQ(chip.exchange(
                hex(fmt::format("{}01 01{}{}{}1B 17 01 7D", start, super_name, wrong, secret2))),
            hex(fmt::format("{}31 41{}1B 17 65 DC", start, super_name)));
  for (int repeat = 0; repeat < 2; ++repeat) {
    EXPECT_EQ(chip.exchange(hex(
                  fmt::format("{}01 01{}{}{}1B 17 6D 7F", start, super_name, secret1, secret2))),
              hex(fmt::format("{}31 01{}00 07 1B 17 D4 19", start, super_name)));
  }
  chip.power_cycle();
  EXPECT_EQ(chip.ask("1F", "", secret1), "30 1F : 40 40");
  EXPECT_EQ(chip.ask("1F", "", secret2), "30 1F : 38 38");
}

TEST(WebchipSuperPassword, WithSecurityOnTheFirstNeedsAConnectionAndAChangeDoesNot) {
  ChipRig chip({{"security", true}, {"password", "Open"s}});
  EXPECT_EQ(chip.tell("00 01" + super_name + secret1), "20 41 $Super_PW:");
  EXPECT_EQ(chip.take_findings(), Names{"webchip.not_connected"});
  chip.connect("Open");
  EXPECT_EQ(chip.tell("01 01" + super_name + secret1), "31 01 $Super_PW: 00 07");
  chip.power_cycle();
  EXPECT_EQ(chip.tell(fmt::format("00 01{}{}{}", super_name, secret1, secret2)),
            "30 01 $Super_PW: 00 07");
}

TEST(WebchipSuperPassword, WrongLengthOrAnAttemptToClearIsRefused) {
  ChipRig chip(guarded);
  for (const std::string& data : {secret2, secret1, secret1 + "41 42 43", secret1 + secret2 + "00",
                                  secret1 + to_hex(Bytes(7)), secret1 + to_hex(Bytes(7, 0xFF))}) {
    EXPECT_EQ(chip.ask("01", "$super_pw", data), "20 41 $super_pw:") << data;
  }
  EXPECT_EQ(chip.shown("super_password"), "SECRET1");
  // The first two could be meant for a chip that has no password.
  EXPECT_EQ(chip.take_findings(), Names(4, "webchip.bad_super_password"));
}

TEST(WebchipSuperPassword, FirstOneOfSixCharactersIsAFindingWithOrWithoutNul) {
  ChipRig chip(blank);
  EXPECT_EQ(chip.ask("01", "$Super_PW", ascii("SIX666")), "30 41 $Super_PW:");
  EXPECT_EQ(chip.ask("01", "$Super_PW", ascii("SIX666") + "00"), "30 41 $Super_PW:");
  EXPECT_EQ(chip.take_findings(), Names(2, "webchip.bad_super_password"));
}

TEST(WebchipSuperPassword, ChangingKeepsTheTableButSettingAfterAClearErasesItIn10Seconds) {
  ChipRig chip(guarded, true);
  EXPECT_EQ(chip.ask("01", "$Super_PW", secret1 + secret2), "20 01 $Super_PW: 00 07");
  chip.act("clear_super_password");
  EXPECT_EQ(chip.shown("super_password_set"), "false");
  EXPECT_EQ(chip.shown("table_error"), "false");

  chip.ask("01", "$Super_PW", secret1);
  chip.advance(9999ms);
  EXPECT_EQ(chip.reply(), "silence");
  chip.advance(1ms);
  EXPECT_EQ(chip.reply(), "30 01 $Super_PW: 00 07");
  EXPECT_EQ(chip.read(0, 0, 2048), Bytes(2048, 0xFF));
  chip.power_cycle();
  EXPECT_EQ(chip.shown("table_error"), "true");
}

TEST(WebchipLoading, Table32InTwoPartsGetsTable33AfterTheEraseThenBlinksAndRestarts) {
  ChipRig chip({{"blank", true}, {"super_password", "SECRET1"s}}, true);
  EXPECT_EQ(chip.exchange(hex(fmt::format("{}00 1F 00{}1B 17 A6 03", start, secret1))),
            hex(fmt::format("{}30 1F 00 38 38 1B 17 D5 BA", start)));
  chip.receive(0, hex(fmt::format("{}01 85 00{}00 00 80 01 02 74 00 1B 17 3E 26", start, secret1)));
  chip.advance(9999ms);
  EXPECT_EQ(chip.shown("activity"), "erasing");
  chip.advance(1ms);
  EXPECT_EQ(chip.take_bytes(0), hex(fmt::format("{}31 05 00 00 0E 1B 17 D6 4E", start)));
  for (int repeat = 0; repeat < 2; ++repeat) {
    EXPECT_EQ(chip.exchange(hex(
                  fmt::format("{}02 05 00{}00 05 05 C0 00 20 00 02 1B 17 39 AC", start, secret1))),
              hex(fmt::format("{}22 05 00 00 0F 1B 17 2C E7", start)));
  }
  EXPECT_EQ(to_hex(chip.read(0, 0, 12)), small_table + " FF");

  std::string light;
  for (int step = 0; step < 30; ++step) {
    light += chip.shown("state_signal") == "true" ? '*' : '.';
    if (step == 0) chip.receive(0, frame_to(first_id, "00 1F 00"));
    EXPECT_EQ(chip.shown("activity"), "restarting");
    chip.advance(500ms);
  }
  EXPECT_EQ(light, "*.*.*.*.*.*.*.*.*.*...........");
  EXPECT_EQ(chip.reply(), "silence");
  EXPECT_EQ(chip.shown("registered"), "false");
  EXPECT_TRUE(chip.idle());
  EXPECT_EQ(chip.take_findings(), Names{});
}

TEST(WebchipLoading, WrongPasswordGetsTable34) {
  ChipRig chip({{"blank", true}, {"super_password", "SECRET1"s}});
  chip.connect("SECRET1");
  EXPECT_EQ(
      chip.exchange(hex(fmt::format("{}01 85 00{}00 00 80 01 02 74 00 1B 17 52 24", start, wrong))),
      hex(fmt::format("{}31 05 00 00 00 1B 17 37 80", start)));
}

TEST(WebchipLoading, RefusedFirstPartLeavesTheOldTable) {
  const std::tuple<std::string, std::string, Names> cases[] = {
      {"", secret1 + "00 00" + small_table, {"webchip.not_connected"}},
      {"SECRET1", wrong + "00 00" + small_table, {}},
      {"SECRET1", secret1, {}},
      {"SECRET1", secret1 + "00 00 80 00" + to_hex(Bytes(46)), {"webchip.buffer_overrun"}},
      {"SECRET1", secret1 + "00 01" + small_table, {"webchip.bad_table"}},
      {"SECRET1", secret1 + "00 00 80 80", {"webchip.bad_table"}},
  };
  for (const auto& [password, data, findings] : cases) {
    SCOPED_TRACE(data);
    ChipRig chip(guarded);
    chip.connect(password);
    EXPECT_EQ(chip.ask("05", "", data), "20 05 : 00 00");
    EXPECT_EQ(chip.take_findings(), findings);
  }
}

TEST(WebchipLoading, AbortedLoadLeavesNoTableAndMustStartOver) {
  const std::function<void(ChipRig&)> interruptions[] = {
      [](ChipRig& chip) { EXPECT_EQ(chip.ask("85", "", wrong + "00 02 02"), "30 05 : 00 00"); },
      [](ChipRig& chip) {
        EXPECT_EQ(chip.ask("00", "setpoint"), "30 40 setpoint:");
        EXPECT_EQ(chip.take_findings(), Names{"webchip.load_interrupted"});
      },
      [](ChipRig& chip) {
        EXPECT_EQ(chip.tell("00 10 00 00", no_id), "silence");
        EXPECT_EQ(chip.take_findings(), Names{"webchip.load_interrupted"});
      },
      [](ChipRig& chip) {
        chip.power_cycle();
        chip.connect("SECRET1");
      },
      [](ChipRig& chip) {
        chip.act("reset");
        chip.connect("SECRET1");
      },
      [](ChipRig& chip) { chip.inject("lost_table"); },
  };
  for (const auto& interrupt : interruptions) {
    ChipRig chip(guarded);
    chip.connect("SECRET1");
    EXPECT_EQ(chip.ask("85", "", secret1 + "00 00 80 00"), "30 05 : 00 0B");
    interrupt(chip);
    EXPECT_EQ(chip.ask("05", "", secret1 + "00 02"), "30 05 : 00 00");
    EXPECT_EQ(chip.take_findings(), Names{});
    EXPECT_EQ(chip.read(0, 0, 2048), Bytes(2048, 0xFF));
    EXPECT_EQ(chip.ask("05", "", fmt::format("{}00 00{}", secret1, small_table)), "20 05 : 00 14");
  }
}

TEST(WebchipLoading, GapIsAFindingOnAFactoryChipAndInALoadThatStartedOver) {
  ChipRig chip({{"blank", true}, {"super_password", "SECRET1"s}});
  chip.connect("SECRET1");
  EXPECT_EQ(chip.ask("85", "", secret1 + "00 02 02"), "30 05 : 00 00");
  for (int load = 0; load < 2; ++load) {
    EXPECT_EQ(chip.ask("85", "", secret1 + "00 00 80 01"), "30 05 : 00 0B");
    EXPECT_EQ(chip.ask("85", "", secret1 + "00 03 74"), "30 05 : 00 00");
  }
  EXPECT_EQ(chip.take_findings(), Names(3, "webchip.bad_table"));
}

TEST(WebchipLoading, FrameDuringTheEraseIsLostWithAFinding) {
  ChipRig chip(guarded, true);
  chip.connect("SECRET1");
  chip.ask("85", "", secret1 + "00 00 80 00");
  EXPECT_EQ(chip.tell("02 05 00" + secret1 + "00 02"), "silence");
  EXPECT_EQ(chip.take_findings(), Names{"webchip.sent_during_erase"});
  chip.advance(10s);
  EXPECT_EQ(chip.reply(), "30 05 : 00 0B");
  EXPECT_EQ(chip.shown("activity"), "loading");
  EXPECT_EQ(chip.tell("03 05 00" + secret1 + "00 02"), "23 05 : 00 09");
  EXPECT_EQ(chip.take_findings(), Names{});
}

TEST(WebchipLoading, LinkThatDropsDuringTheEraseEndsTheLoad) {
  ChipRig chip(guarded, true);
  chip.connect("SECRET1");
  chip.ask("05", "", secret1 + "00 00" + small_table);
  chip.change({{"link", false}});
  chip.advance(10s);
  EXPECT_EQ(chip.reply(), "silence");
  EXPECT_TRUE(chip.idle());
  EXPECT_EQ(chip.shown("table_error"), "true");
}

// Returns the reply to the last part.
std::string load(ChipRig& chip, const Bytes& table) {
  chip.connect("SECRET1");
  std::string reply;
  for (std::size_t offset = 0; offset < table.size(); offset += 47) {
    const ByteView part = ByteView(table).subspan(offset, std::min(47UL, table.size() - offset));
    const Bytes position{std::uint8_t(offset >> 8), std::uint8_t(offset)};
    reply = chip.ask(offset + 47 < table.size() ? "85" : "05", "",
                     secret1 + to_hex(position) + to_hex(part));
  }
  return reply;
}

TEST(WebchipLoading, TableInOurLayoutNamesTheObjectsAndSurvivesPowerLoss) {
  ChipRig chip(guarded);
  load(chip, hex(small_table));
  EXPECT_EQ(chip.shown("connection"), "none");
  chip.power_cycle();
  chip.connect();
  EXPECT_EQ(chip.ask("00", "t"), "20 00 t: 00 D7");
  EXPECT_EQ(chip.ask("00", "temperature"), "20 40 temperature:");
}

TEST(WebchipLoading, ForeignTableOf2048BytesIsKeptAsItIsAndOneMoreIsRefused) {
  ChipRig chip(guarded);
  Bytes table = hex("80 05");
  table.resize(2048, 0xFF);
  EXPECT_EQ(load(chip, table), "20 05 : 00 24");
  EXPECT_EQ(chip.read(0, 0, 2048), table);
  chip.connect();
  EXPECT_EQ(chip.ask("02", "", "07 FE"), "20 02 : 07 FE FF FF");
  EXPECT_EQ(chip.ask("00", "setpoint"), "20 00 setpoint: 00 C8");

  table.push_back(0);
  EXPECT_EQ(load(chip, table), "30 05 : 00 00");
  EXPECT_EQ(chip.take_findings(), Names{"webchip.bad_table"});
}

TEST(WebchipLoading, TableWrittenFromOutsideTakesEffectAtOnce) {
  ChipRig chip;
  chip.connect();
  chip.ask("00", "setpoint");
  chip.write(0, 0, hex(small_table));
  chip.device().on_memory_changed(0);
  EXPECT_EQ(chip.ask("02", "", "00 00"), "20 02 : 00 00 " + small_table);
  EXPECT_EQ(chip.ask("00", "t"), "20 00 t: 00 D7");
  chip.write(0, 0, hex("00"));
  chip.device().on_memory_changed(0);
  EXPECT_EQ(chip.ask("00", "t"), "30 40 t:");
}

TEST(WebchipLoading, FailingFlashIsNotAcknowledged) {
  ChipRig chip(guarded);
  chip.connect("SECRET1");
  chip.ask("85", "", secret1 + "00 00 80 00");
  chip.memory_fails = true;
  EXPECT_EQ(chip.ask("05", "", secret1 + "00 02"), "30 05 : 00 00");
  EXPECT_EQ(chip.ask("05", "", secret1 + "00 00 80 00"), "30 05 : 00 00");
}

}  // namespace
}  // namespace wirefarm::test
