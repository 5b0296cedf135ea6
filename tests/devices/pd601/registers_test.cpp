// The registers: their layouts, who may write them, restarts, resets and the EEPROM.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "devices/core/slip.hpp"
#include "tests/devices/pd601/bench.hpp"

namespace wirefarm::test {
namespace {

using namespace std::chrono_literals;

TEST(Pd601Registers, ANewDeviceHasItsFactoryValuesAndNoTimer) {
  const std::string rows[][2] = {
      {"01", "02 59"},
      {"03", "00"},
      {"04", "01 01 02 41 37" + repeat(" 00", 18)},
      {"0D", "00"},
      {"12", "0F"},
      {"13", "00 40 A0 00 00"},
      {"14", repeat("00 ", 36) + "42 70" + repeat(" 00", 82)},
      {"15", "01 01"},
      {"16", "00 00 25 80"},
      {"17", "00"},
      {"18", "00 00 00 00"},
      {"19", "00 04 00 08"},
      {"1A", "41 20 00 00"},
      {"1B", "00"},
      {"1C", "3D CC CC CD 00 0D"},
      {"1D", "00 00 00 00"},
      {"1E", "00 0E FF FF 00 1E"},
      {"1F", "00 00 00 00"},
  };
  Bench pd({{"serial_number", "A7"}});
  for (const auto& row : rows) EXPECT_EQ(pd.ask("01 06 00" + row[0] + "00 00"), "01 00 " + row[1]);
  EXPECT_EQ(pd.findings(), "");
  EXPECT_TRUE(pd.rig.idle());
}

TEST(Pd601Registers, EachFieldIsAPropertyBothWays) {
  // Property, value, SWNo and offset, bytes.
  const std::string rows[][4] = {
      {"no_write_access", "true", "13 00", "01"},
      {"no_access", "true", "13 00", "02"},
      {"pd3000_compatible", "true", "13 00", "20"},
      {"acknowledge", "true", "13 00", "40"},
      {"full_duplex", "true", "13 00", "80"},
      {"max_response_time", "1.5", "13 01", "3F C0 00 00"},
      {"phone_number", "12", "14 00", "02 31 32"},
      {"hangup_delay", "2", "14 20", "40 00 00 00"},
      {"max_wait", "0.2", "14 24", "3E 4C CC CD"},
      {"pin_code", "7", "14 28", "01 37"},
      {"user_string_1", "é", "14 38", "02 C3 A9"},
      {"user_string_2", "b", "14 58", "01 62"},
      {"masters", "6", "15 01", "06"},
      {"baudrate", "230400", "16 00", "00 03 84 00"},
      {"retries", "3", "17 00", "03"},
      {"simulation", "true", "19 00", "01"},
      {"dynamic_size", "true", "19 00", "02"},
      {"end_on_stop_char", "true", "19 00", "04"},
      {"end_on_pause", "true", "19 00", "08"},
      {"add_crlf", "true", "19 00", "10"},
      {"sms_mode", "true", "19 00", "20"},
      {"modem_mode", "true", "19 00", "40"},
      {"handshake", "true", "19 00", "80"},
      {"functions", "data_in", "19 01", "02"},
      {"functions", "9", "19 01", "09"},
      {"parity", "even", "19 02", "02"},
      {"data_bits", "7", "19 03", "07"},
      {"reserve_preset", "1", "1A 00", "3F 80 00 00"},
      {"pause", "0.5", "1C 00", "3F 00 00 00"},
      {"element_size", "200", "1C 04", "C8"},
      {"stop_char", "3", "1C 05", "03"},
      {"maintenance_date", "31", "1D 00", "1F"},
      {"maintenance_month", "12", "1D 01", "0C"},
      {"maintenance_year", "99", "1D 02", "63"},
      {"maintenance_category", "4", "1D 03", "04"},
  };
  for (const auto& row : rows) {
    SCOPED_TRACE(row[0]);
    Bench written;
    written.enable_writes();
    EXPECT_EQ(written.ask("01 01 00" + row[2] + row[3]), "01 00");
    written.rig.power_cycle();
    EXPECT_EQ(written.get(row[0]), row[1]);

    Bench set;
    set.rig.change({{row[0], row[1]}});
    const Bytes count{static_cast<std::uint8_t>(hex(row[3]).size())};
    EXPECT_EQ(set.ask("01 02 00" + row[2] + to_hex(count)), "01 00 " + row[3]);
  }
}

TEST(Pd601Registers, AWrongRequestGetsItsStatusAndFinding) {
  const std::string rows[][3] = {
      {"02 02 00 16 00 00", "", ""},
      {"7E 02 00 16 00 00", "", ""},
      {"01 00", "", ""},
      {"01 03", "", "pd601.malformed_request"},
      {"01 02 00", "01 03", "pd601.malformed_request"},
      {"01 09 00 16 00 00", "01 03", "pd601.malformed_request"},
      {"01 02 00 16 00", "01 03", "pd601.malformed_request"},
      {"01 01 00 16 00", "01 03", "pd601.malformed_request"},
      {"01 08 00 02 00 16 00 00", "01 03", "pd601.malformed_request"},
      {"01 08 02 02 00 16 00 00", "01 03", "pd601.wrong_mode"},
      {"01 02 00 20 00 00", "01 02", "pd601.no_such_variable"},
      {"01 02 01 16 00 00", "01 02", "pd601.no_such_variable"},
      {"01 02 00 16 04 00", "01 03", "pd601.bad_access"},
      {"01 02 00 16 01 04", "01 03", "pd601.bad_access"},
      {"01 01 00 17 00 01 02", "01 03", "pd601.bad_access"},
      {"01 02 00 14 00 39", "01 03", "pd601.bad_access"},
      {"01 01 00 14 00" + repeat("00", 57), "01 03", "pd601.bad_access"},
      {"01 01 00 14 00 20", "01 03", "pd601.bad_access"},
      {"01 01 00 1A 00 7F C0 00 00", "01 03", "pd601.bad_access"},
      {"01 01 00 18 00 BF 80 00 00", "01 03", "pd601.bad_access"},
      {"01 05 00 17 00", "01 03", "pd601.bad_access"},
      {"01 01 00 03 00 01", "01 03", "pd601.bad_access"},
      {"01 02 00 10 00 00", "01 03", "pd601.bad_access"},
      {"01 04 00 10 00 00", "01 03", "pd601.bad_access"},
      {"01 01 00 10 01 00", "01 03", "pd601.bad_access"},
      {"01 01 00 10 00 02 41", "01 03", "pd601.bad_access"},
      {"01 07 00 10 00" + repeat("FF", 257), "01 03", "pd601.bad_access"},
      {"01 01 00 01 00 00", "01 01", "pd601.write_protected"},
      {"01 01 00 1E 00 00", "01 01", "pd601.write_protected"},
      {"01 01 00 1F 02 00", "01 01", "pd601.write_protected"},
      {"01 01 00 11 00 01 41", "01 01", "pd601.write_protected"},
  };
  for (const auto& row : rows) {
    Bench pd;
    pd.enable_writes();
    const Values before = pd.rig.properties();
    EXPECT_EQ(pd.ask(row[0]), row[1]) << row[0];
    EXPECT_EQ(pd.findings(), row[2]) << row[0];
    EXPECT_TRUE(before.differences(pd.rig.properties()).empty()) << row[0];
  }
}

TEST(Pd601Registers, AndOrAndTasChangeOnlyTheirBits) {
  Bench pd;
  EXPECT_EQ(pd.ask("01 05 00 0D 00"), "01 00 00");
  EXPECT_EQ(pd.ask("01 01 00 1D 00 0F 0F 0F 0F"), "01 00");
  EXPECT_EQ(pd.ask("01 03 00 1D 01 3C"), "01 00");
  EXPECT_EQ(pd.ask("01 04 00 1D 02 30 80"), "01 00");
  EXPECT_EQ(pd.ask("01 02 00 1D 00 00"), "01 00 0F 0C 3F 8F");
}

TEST(Pd601Registers, FiftySixBytesAreShortAndMoreAreLong) {
  Bench pd;
  pd.enable_writes();
  EXPECT_EQ(pd.ask("01 01 00 14 00" + repeat("00", 56)), "01 00");
  EXPECT_EQ(pd.ask("01 07 00 14 00" + repeat("00", 56) + "01 E9"), "01 00");
  EXPECT_EQ(pd.ask("01 02 00 14 02 38"), "01 00" + repeat(" 00", 54) + " 01 E9");
  EXPECT_EQ(pd.get("user_string_1"), "?");
}

TEST(Pd601Registers, ABrokenSlipFrameGetsAFindingAndTheNextWorks) {
  Bench pd;
  pd.rig.receive(Bench::registers, hex("C0 01 DB 00 C0 C0 01 02 00 17 00 00 C0"));
  EXPECT_EQ(pd.messages(), "01 00 00");
  EXPECT_EQ(pd.findings(), "pd601.broken_frame");
}

TEST(Pd601Protection, StoredRegistersNeedWriteEnable) {
  for (const std::string number : {"13", "14", "15", "16", "17", "19", "1A", "1C", "1D"}) {
    Bench pd;
    const Bytes before = pd.rig.read(0, 0, 150);
    EXPECT_EQ(pd.ask("01 01 00" + number + "00 02"), "01 01") << number;
    EXPECT_EQ(pd.findings(), "pd601.write_protected");
    EXPECT_EQ(pd.rig.read(0, 0, 150), before);
  }
}

TEST(Pd601Protection, AccessFlagsGuardTheSerialPortAlone) {
  const std::string writes[] = {"01 01 00 0D 00 01", "01 03 00 0D 00 01",
                                "01 04 00 0D 00 01", "01 05 00 1B 00",
                                "01 07 00 0D 00 01", "01 08 02 01 00 0D 00 01"};
  for (const std::string flag : {"no_write_access", "no_access"}) {
    Bench pd({{"functions", "pnet"}, {flag, true}});
    for (const std::string& write : writes) {
      EXPECT_EQ(pd.ask(write, Bench::serial), "01 01") << write;
      EXPECT_EQ(pd.findings(), "pd601.access_denied");
    }
    const bool closed = flag == "no_access";
    EXPECT_EQ(pd.ask("01 02 00 17 00 00", Bench::serial), closed ? "01 01" : "01 00 00");
    EXPECT_EQ(pd.ask("01 08 02 02 00 17 00 00", Bench::serial), closed ? "01 01" : "01 06");
    pd.messages();
    pd.enable_writes();
  }
}

TEST(Pd601Restart, EachConfigurationWriteIsAnsweredAfterTwoSeconds) {
  for (const std::string write :
       {"13 00 20", "15 01 02", "16 02 4B 00", "19 00 10", "1C 04 05", "04 01 03"}) {
    Bench pd({}, true);
    pd.enable_writes();
    EXPECT_EQ(pd.ask("01 01 00" + write), "01 06") << write;
    EXPECT_EQ(pd.wait(1999ms), "");
    EXPECT_EQ(pd.get("mode"), "restarting");
    EXPECT_EQ(pd.line().baud, 9600);
    EXPECT_EQ(pd.wait(1ms), "01 00");
    EXPECT_EQ(pd.get("mode"), "data");
  }
}

TEST(Pd601Restart, BuffersAreEmptiedAndTheLineIsDeadMeanwhile) {
  Bench pd({{"element_size", "1"}}, true);
  pd.enable_writes();
  pd.feed("a");
  EXPECT_EQ(pd.ask("01 01 00 17 00 01"), "01 00");
  EXPECT_EQ(pd.get("input_elements"), "1");
  pd.ask("01 01 00 16 00 00 00 4B 00");
  pd.feed("b");
  pd.put("c");
  EXPECT_EQ(pd.line_output(), "");
  pd.wait(2s);
  EXPECT_EQ(pd.line_output(), "c");
  EXPECT_EQ(pd.line().baud, 19200);
  EXPECT_EQ(pd.take_element(), "01 04");
}

TEST(Pd601Restart, WithFullDuplexOnlyTheLaterAnswerComes) {
  Bench pd({{"functions", "pnet"}, {"full_duplex", true}}, true);
  pd.enable_writes();
  EXPECT_EQ(pd.ask("01 01 00 19 01 04", Bench::serial), "");
  EXPECT_EQ(pd.ask("01 02 00 17 00 00", Bench::serial), "");
  EXPECT_EQ(pd.findings(), "");
  EXPECT_EQ(pd.wait(2s, Bench::serial), "01 00");
  EXPECT_EQ(pd.get("mode"), "data");
}

TEST(Pd601Restart, ALostRequestIsAFindingOnlyOnThePortThatBeganTheRestart) {
  for (const PortId writer : {Bench::serial, Bench::registers}) {
    Bench pd({{"functions", "pnet"}}, true);
    EXPECT_EQ(pd.ask("01 01 00 04 01 02", writer), "01 06");
    EXPECT_EQ(pd.ask("01 02 00 17 00 00", Bench::serial), "");
    EXPECT_EQ(pd.findings(), writer == Bench::serial ? "pd601.sent_while_restarting" : "");
    EXPECT_EQ(join(pd.rig.events), writer == Bench::serial ? "" : "request_lost");
  }
}

TEST(Pd601Restart, TheEleventhWaitingWriteIsRefused) {
  Bench pd({}, true);
  for (int count = 0; count < 10; ++count) EXPECT_EQ(pd.ask("01 01 00 04 01 02"), "01 06");
  EXPECT_EQ(pd.ask("01 01 00 04 01 03"), "01 05");
  EXPECT_EQ(pd.wait(2s), "01 00" + repeat(" | 01 00", 9));
  EXPECT_EQ(pd.get("masters"), "2");
}

TEST(Pd601Address, PnetSerialNoReaddressesWithoutWriteEnable) {
  Bench pd;
  EXPECT_EQ(pd.ask("01 01 00 04 00 7D 04"), "01 00");
  pd.rig.power_cycle();
  EXPECT_EQ(pd.ask("01 02 00 15 00 00"), "");
  EXPECT_EQ(pd.ask("7D 02 00 15 00 00"), "7D 00 7D 04");
}

TEST(Pd601Address, ABroadcastWithASerialNumberPicksOneDevice) {
  Bench pd({{"serial_number", "A7"}});
  EXPECT_EQ(pd.ask("7E 01 00 04 00 05 01 02 41 38"), "");
  EXPECT_EQ(pd.get("node"), "1");
  EXPECT_EQ(pd.ask("7E 01 00 04 00 05 01 02 41 37"), "");
  EXPECT_EQ(pd.get("node"), "5");
}

TEST(Pd601Configuration, EveryListedRateRunsButPnetNeeds4800) {
  for (const std::int64_t rate :
       {300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 76800, 115200, 230400}) {
    Bench pd({{"baudrate", rate}});
    EXPECT_EQ(pd.line().baud, rate);
    pd.rig.change({{"functions", "pnet"}});
    EXPECT_EQ(pd.get("error_act"), rate <= 2400 ? "8" : "0");
    EXPECT_EQ(pd.get("mode"), rate <= 2400 ? "data" : "pnet");
  }
}

TEST(Pd601Configuration, AnIllegalOneIsStoredAndFlaggedUntilALegalWrite) {
  const std::string rows[][3] = {
      {"16 03", "81", "80"}, {"15 00", "00", "01"}, {"15 00", "7E", "01"}, {"19 01", "05", "04"},
      {"19 02", "03", "00"}, {"19 03", "04", "08"}, {"19 03", "09", "08"}};
  for (const auto& row : rows) {
    Bench pd;
    pd.enable_writes();
    EXPECT_EQ(pd.ask("01 01 00" + row[0] + row[1]), "01 00");
    EXPECT_EQ(pd.findings(), "pd601.illegal_configuration");
    EXPECT_EQ(pd.ask("01 02 00" + row[0] + "01"), "01 00 " + row[1]);
    EXPECT_EQ(pd.errors(), "01 00 08 00 08 00");
    EXPECT_EQ(pd.line().byte_time(), LineSettings{}.byte_time());
    EXPECT_EQ(pd.get("mode"), "data");
    pd.ask("01 01 00" + row[0] + row[2]);
    EXPECT_EQ(pd.errors(), "01 00 08 00 00 00");
    EXPECT_EQ(pd.ask("01 01 00 1F 00 00"), "01 00");
    EXPECT_EQ(pd.errors(), "01 00 00 00 00 00");
  }
}

TEST(Pd601Configuration, AnIllegalOneLeavesThePortDisabledAfterPowerLoss) {
  Bench pd({{"baudrate", "0"}, {"node", "7"}});
  EXPECT_EQ(pd.get("mode"), "disabled");
  EXPECT_EQ(pd.ask("07 02 00 1F 02 01"), "07 00 08");
}

TEST(Pd601Configuration, PnetModeAlwaysHasEightDataBits) {
  Bench pd({{"data_bits", "7"}, {"parity", "odd"}});
  EXPECT_EQ(pd.line().data_bits, 7);
  EXPECT_EQ(pd.line().parity, Parity::odd);
  pd.rig.change({{"functions", "pnet"}, {"data_bits", "0"}});
  EXPECT_EQ(pd.line().data_bits, 8);
  EXPECT_EQ(pd.get("error_act"), "0");
}

TEST(Pd601Reset, AMasterResetRunsPnetAt115200WhileReadsShowWhatIsStored) {
  Bench pd({{"no_access", true}, {"baudrate", "300"}, {"parity", "even"}});
  pd.rig.act("master_reset");
  EXPECT_EQ(pd.line().baud, 115200);
  EXPECT_EQ(pd.line().parity, Parity::none);
  EXPECT_EQ(pd.ask("01 02 00 16 00 00", Bench::serial), "01 00 00 00 01 2C");
  EXPECT_EQ(pd.ask("01 02 00 13 00 01", Bench::serial), "01 00 02");
  EXPECT_EQ(pd.ask("01 08 02 02 00 17 00 00", Bench::serial), "") << "full duplex";
  EXPECT_EQ(pd.ask("01 01 00 03 00 FF", Bench::serial), "01 00");
  EXPECT_EQ(pd.line().baud, 300);
  EXPECT_EQ(pd.get("mode"), "data");
  EXPECT_TRUE(pd.rig.idle());
}

TEST(Pd601Reset, EveryKindClearsWriteEnableAndTheRestOfTheRam) {
  const std::function<void(Bench&)> resets[] = {
      [](Bench& pd) { pd.ask("01 01 00 03 00 FF"); }, [](Bench& pd) { pd.rig.act("reset"); },
      [](Bench& pd) { pd.rig.act("master_reset"); }, [](Bench& pd) { pd.rig.power_cycle(); }};
  for (const auto& reset : resets) {
    Bench pd({{"element_size", "1"}});
    pd.enable_writes();
    pd.ask("01 05 00 1B 00");
    pd.ask("01 01 00 12 00 00");
    pd.feed("0123456789+");
    reset(pd);
    EXPECT_EQ(pd.ask("01 02 00 0D 00 00"), "01 00 00");
    EXPECT_EQ(pd.ask("01 02 00 1B 00 00"), "01 00 00");
    EXPECT_EQ(pd.errors(), "01 00 00 00 00 00");
    EXPECT_EQ(pd.take_element(), "01 04");
    EXPECT_EQ(pd.rig.lines, DeviceLines{});
    EXPECT_TRUE(pd.rig.idle());
  }
}

TEST(Pd601Eeprom, AChangeToTheMemoryReachesThePropertiesWithPowerOnOrOff) {
  Bench pd;
  EXPECT_EQ(pd.rig.read(0, 125, 6), hex("01 01 00 00 25 80"));
  pd.rig.write(0, 127, hex("00 00 4B 00"));
  pd.rig.device().on_memory_changed(0);
  EXPECT_EQ(pd.get("baudrate"), "19200");
  EXPECT_EQ(pd.line().baud, 19200);
  pd.rig.write(0, 127, hex("00 00 12 C0"));
  pd.rig.power_cycle();
  EXPECT_EQ(pd.get("baudrate"), "4800");
}

TEST(Pd601Eeprom, APropertyChangedWithThePowerOffReachesTheMemory) {
  Bench pd;
  pd.rig.set("baudrate", std::int64_t{19200});
  pd.rig.power_cycle();
  EXPECT_EQ(pd.rig.read(0, 127, 4), hex("00 00 4B 00"));
  EXPECT_EQ(pd.line().baud, 19200);
}

TEST(Pd601Eeprom, AFailedWriteTimesOutAndIsADeviceErrorUntilOneWorks) {
  Bench pd;
  pd.enable_writes();
  pd.rig.memory_fails = true;
  EXPECT_EQ(pd.ask("01 01 00 17 00 03"), "01 07");
  pd.rig.change({{"retries", "4"}});
  EXPECT_EQ(pd.get("retries"), "0");
  EXPECT_EQ(pd.get("error_act"), "128");
  pd.rig.memory_fails = false;
  EXPECT_EQ(pd.ask("01 01 00 17 00 03"), "01 00");
  EXPECT_EQ(pd.get("error_act"), "0");
}

TEST(Pd601Eeprom, ADefinitionSurvivesAMemoryThatFailsAtPowerOn) {
  Bench pd;
  pd.rig.set("retries", std::int64_t{9});
  pd.rig.memory_fails = true;
  pd.rig.power_cycle();
  EXPECT_EQ(pd.ask("01 02 00 17 00 00"), "01 00 09");
  pd.rig.memory_fails = false;
  pd.rig.power_cycle();
  EXPECT_EQ(pd.rig.read(0, 131, 1), hex("09"));
}

std::string decoded(ByteView message) {
  const Protocol& protocol = Bench().rig.device().protocol(Bench::registers);
  const Decoded result = protocol.decode(Direction::to_device, message);
  std::string text = result.name;
  for (const auto& field : result.fields) text += fmt::format(" {}={}", field.first, field.second);
  return text;
}

TEST(Pd601Decoder, NamesInstructionsRegistersAndStatuses) {
  const std::string rows[][2] = {
      {"01 02 00 16 00 00", "LOAD node=1 register=Baudrate offset=0 count=0"},
      {"7E 04 01 20 03 80", "OR node=126 register=0120 offset=3 data=80"},
      {"01 08 02 05 00 1B 00", "RELAY node=1 request=02 05 00 1B 00"},
      {"01 00 0D", "reply node=1 status=done data=0D"},
      {"01 06", "reply node=1 status=answer_comes_later"},
      {"01 02 00", "malformed"},
  };
  for (const auto& row : rows) EXPECT_EQ(decoded(hex(row[0])), row[1]);
}

// Mostly requests that are nearly right.
Bytes any_message() {
  const auto byte = rc::gen::oneOf(rc::gen::element<std::uint8_t>(0, 1, 1, 2, 4, 0x40, 0xC0, 0xFF),
                                   rc::gen::arbitrary<std::uint8_t>());
  const auto below = [](int end) {
    return static_cast<std::uint8_t>(*rc::gen::resize(100, rc::gen::inRange(0, end)));
  };
  Bytes message{1, below(8), 0, below(33), *rc::gen::element<std::uint8_t>(0, 0, 0, 1, 3)};
  append(message, *rc::gen::container<Bytes>(*rc::gen::element(0, 1, 1, 1, 2, 4), byte));
  if (below(8) == 0) message.insert(message.begin(), {1, 8});
  return below(8) == 0 ? *rc::gen::arbitrary<Bytes>() : message;
}

RC_GTEST_PROP(Pd601AnyInput, AnySplitOfMessagesGivesTheSameReplies, ()) {
  Bytes stream;
  for (int count = 0; count < 20; ++count) append(stream, slip::encode(any_message()));
  Bench whole({{"write_enable", true}});
  Bench pieces({{"write_enable", true}});
  whole.rig.receive(Bench::registers, stream);
  for (ByteView rest = stream; !rest.empty();) {
    const std::size_t size = std::min(rest.size(), *rc::gen::inRange<std::size_t>(1, 40));
    pieces.rig.receive(Bench::registers, rest.first(size));
    rest = rest.subspan(size);
  }
  RC_ASSERT(pieces.messages() == whole.messages());
  RC_ASSERT(pieces.findings() == whole.findings());
}

RC_GTEST_PROP(Pd601AnyInput, NothingThrowsAndTheDeviceComesToRest, ()) {
  Bench pd({{"write_enable", true}, {"phone_number", "1"}}, *rc::gen::arbitrary<bool>());
  const auto any_bool = [] { return *rc::gen::arbitrary<bool>(); };
  const std::function<void()> events[] = {
      [&] { pd.rig.receive(Bench::registers, slip::encode(any_message())); },
      [&] { pd.rig.receive(Bench::serial, slip::encode(any_message())); },
      [&] { pd.put("text"); },
      [&] { pd.ask("01 08 02 02 00 17 00 00"); },
      [&] { pd.feed(*rc::gen::element("CONNECT\r\n", "BUSY\r\n", "OK\r\n", "\xC0\x02\x06\xC0")); },
      [&] { pd.rig.advance(*rc::gen::element(1ms, 1500ms, 70000ms)); },
      [&] {
        pd.rig.device().on_lines(Bench::serial, {any_bool(), any_bool(), any_bool()});
      },
      [&] {
        pd.rig.change({{"functions", *rc::gen::element("pnet", "data_in_out")}});
      },
      [&] {
        const auto flag = rc::gen::element("modem_mode", "sms_mode", "handshake", "acknowledge",
                                           "end_on_pause", "dynamic_size", "full_duplex");
        pd.rig.change({{*flag, any_bool()}});
      },
  };
  for (int count = 0; count < 40; ++count) {
    events[*rc::gen::resize(100, rc::gen::inRange(0UL, std::size(events)))]();
  }
  pd.rig.advance(std::chrono::days(300));
  RC_ASSERT(pd.rig.idle());
}

RC_GTEST_PROP(Pd601AnyInput, AnyEepromContentGivesValidPropertiesAndIsKept, ()) {
  const Bytes image = *rc::gen::container<Bytes>(150, rc::gen::arbitrary<std::uint8_t>());
  Bench pd;
  pd.rig.write(0, 0, image);
  pd.rig.device().on_memory_changed(0);
  pd.rig.power_cycle();
  RC_ASSERT(pd.rig.read(0, 0, 150) == image);
}

RC_GTEST_PROP(Pd601AnyInput, TheDecoderGivesPrintableText, ()) {
  const std::string text = decoded(any_message());
  RC_ASSERT(!text.empty() && printable(text) == text);
}

}  // namespace
}  // namespace wirefarm::test
