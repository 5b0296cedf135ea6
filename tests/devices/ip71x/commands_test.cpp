// What the module answers itself: broken packets, find, settings, the name and the EEPROM.
#include <gtest/gtest.h>

#include "devices/core/error.hpp"
#include "tests/devices/ip71x/bench.hpp"

namespace wirefarm::test::ip71x {
namespace {

using namespace std::chrono_literals;

const std::string found =
    "lan 1C FF FE 02 00 00 00 00 01 00 00 00 00 7F 00 00 01 FD FF FF FF FF 00 00 04 00 00 71 0A";

struct Exchange {
  std::string request;
  std::string reply;
  std::string finding;
};

// Runs the exchanges in order, once from the LAN and once, on a new module, from the MCU.
void expect_on_both_sides(const std::vector<Exchange>& script, const NamedValues& properties = {}) {
  for (const PortId port : {lan, mcu}) {
    Bench bench(properties);
    bench.connect();
    for (const Exchange& step : script) {
      std::vector<std::string> expected;
      if (!step.reply.empty()) expected.push_back((port == lan ? "lan " : "mcu ") + step.reply);
      if (!step.finding.empty()) expected.push_back("ip71x." + step.finding);
      EXPECT_EQ(port == lan ? bench.datagram(step.request) : bench.uart(step.request),
                join(expected))
          << step.request << " on port " << port;
    }
  }
}

std::string reported_address(Bench& bench, const Peer& asker = computer) {
  bench.datagram(sync, asker);
  return to_hex(ByteView(hex(bench.datagram(find, asker).substr(4))).subspan(13, 6));
}

TEST(Ip71xPackets, BrokenOnesGetAFindingAndNoReply) {
  expect_on_both_sides({
      {"03 FF EE F1", "", "bad_checksum"},
      {"01", "", "bad_length"},
      {"8A", "", "bad_length"},
      {"02 FF 01", "", "bad_length"},
      {"04 FF EE 00 F1", "", "bad_length"},
      {"05 FF CE 00 00 D2", "", "bad_length"},
      {"07 FF CD 00 00 02 11 E6", "", "bad_length"},
      {"03 FF CD CF", "", "bad_length"},
      {"06 FF ED 02 02 41 37", "", "bad_length"},
      {"07 FF CC 00 00 00 02 D4", "", "bad_length"},
      {sealed("12 FF FD" + repeated(0, 15)), "", "bad_length"},
      {"03 FF 01 03", "", "unknown_subclass"},
      {"02 F4 F6", "", "reserved_type"},
      {"02 F6 F8", "", "reserved_type"},
      {"09 FF DE 7F 00 00 0C 40 9C 4D", "", "wrong_side"},
      {"04 FF DC 01 E0", "", "wrong_side"},
  });
}

TEST(Ip71xPackets, ADatagramHoldsExactlyOne) {
  Bench bench;
  for (const char* bytes : {"", "03 FF FE", "03 FF FE 00 00", "03 FF FE 00 03 FF FE 00"}) {
    EXPECT_EQ(bench.datagram(bytes), "ip71x.bad_length") << bytes;
  }
  EXPECT_EQ(bench.datagram(sealed("8A 00" + repeated(0, 136))), "ip71x.bad_length");
}

TEST(Ip71xPackets, OneSidedSubclassesAreRefusedOnTheOtherSide) {
  Bench bench;
  EXPECT_EQ(bench.uart(sync), "ip71x.wrong_side");
  EXPECT_EQ(bench.datagram("05 FF EC AB CD 68"), "ip71x.wrong_side");
  EXPECT_EQ(bench.datagram("09 FF DD 7F 00 00 0D 41 9C 4E"), "ip71x.wrong_side");
}

TEST(Ip71xPackets, AStreamSkipsIllegalLengthsAndDropsAPartAfterSilence) {
  Bench bench;
  bench.connect();
  bench.rig.receive(lan, hex("00 FF 03 FF FC FE 05 FF"), computer);
  EXPECT_EQ(bench.outcome(), "lan 03 FF FC FE, ip71x.bad_length");
  bench.rig.fall_silent(lan);
  EXPECT_EQ(bench.outcome(), "ip71x.bad_length");
  for (const PortId port : {lan, mcu}) EXPECT_EQ(bench.rig.device().protocol(port).silence, 100ms);
}

TEST(Ip71xFind, ReportsEverySettingToTheAsker) {
  Bench bench({{"mac", "02-11-22-33-44-55"},
               {"gateway", "127.0.7.254"},
               {"ip", "127.0.7.9"},
               {"port", "5000"},
               {"mask", "255.255.0.0"},
               {"interface_mode", "0x4425"},
               {"product_type", "0x1234"},
               {"module_model", "10"}});
  EXPECT_EQ(bench.outcome(), "event not_modelled");  // The mode has a UART format.
  EXPECT_EQ(
      bench.datagram(find),
      "lan 1C FF FE 02 11 22 33 44 55 7F 00 07 FE 7F 00 07 09 88 13 FF FF 00 00 25 44 34 12 0A 7F");
  EXPECT_EQ(bench.last_addressee, computer);
}

TEST(Ip71xFind, TheShortReplyLacksTheModel) {
  Bench bench({{"short_find_reply", true}});
  bench.connect();
  EXPECT_EQ(
      bench.datagram(find),
      "lan 1B FF FE 02 00 00 00 00 01 00 00 00 00 7F 00 00 01 FD FF FF FF FF 00 00 04 00 00 98");
}

TEST(Ip71xFind, IsTheOnlyBroadcastAnswered) {
  Bench bench;
  EXPECT_EQ(bench.datagram(sync, computer, true), "ip71x.non_find_broadcast");
  EXPECT_EQ(bench.datagram(data, computer, true), "ip71x.non_find_broadcast");
  EXPECT_EQ(bench.datagram(find, computer, true), new_master + ", " + found);
}

TEST(Ip71xFind, ReportsAdvertiseThenTheSocketThenTheProperties) {
  Bench bench;
  EXPECT_EQ(reported_address(bench), "7F 00 00 01 FD FF");
  bench.rig.listening = SocketAddress::from_ipv4({127, 0, 0, 2}, 7000);
  EXPECT_EQ(reported_address(bench), "7F 00 00 02 58 1B");
  for (const auto& any : {SocketAddress::from_ipv4({}, 7000), SocketAddress{.port = 7000}}) {
    bench.rig.listening = any;
    EXPECT_EQ(reported_address(bench), "7F 00 00 05 58 1B");
    EXPECT_EQ(reported_address(bench, Peer{2}), "7F 00 00 01 58 1B");
  }
  bench.rig.change({{"advertise", "127.9.9.9"}});
  EXPECT_EQ(reported_address(bench), "7F 09 09 09 58 1B");
  bench.rig.change({{"advertise", "127.9.9.9:258"}});
  EXPECT_EQ(reported_address(bench), "7F 09 09 09 02 01");
}

TEST(Ip71xSetAddress, StoresTheSettingsButNotAModeWithoutB15) {
  Bench bench;
  bench.connect();
  EXPECT_EQ(bench.datagram("1C FF FD 7F 00 00 01 FD FF 7F 00 07 FE 7F 00 07 09 88 13 FF FF 00 00"
                           "00 02 34 12 8E 16"),
            "lan 04 FF FD 00 00");
  bench.rig.power_cycle();
  bench.connect();
  EXPECT_EQ(bench.datagram(find),
            "lan " + sealed("1C FF FE 020000000001 7F0007FE 7F000709 8813 FFFF0000 0004 3412 71"));
}

TEST(Ip71xSetAddress, ABrokenRuleFailsAndChangesNothing) {
  const std::string failed = "04 FF FD 01 01";
  const std::string old = "7F000001 FDFF";
  expect_on_both_sides({
      {set_address("0000", "7F000002 FDFF"), failed, "wrong_old_address"},
      {set_address("0000", "7F000001 FFFD"), failed, "wrong_old_address"},
      {set_address("0000", old, "8F"), failed, "wrong_permission_code"},
      {set_address("0083"), failed, "reserved_mode"},
      {set_address("0000", old, "8E", "7F000709 0000"), failed, "unusable_address"},
      {set_address("0000", old, "8E", "00000000 8813"), failed, "unusable_address"},
      {set_address("0000", old, "8E", "E0000001 8813"), failed, "unusable_address"},
      {set_address(), "04 FF FD 00 00"},
      {set_address(), failed, "wrong_old_address"},
  });
}

TEST(Ip71xSetAddress, OffABusTheOldAddressIsWhereTheModuleListens) {
  Bench bench;
  bench.connect();
  bench.rig.listening = SocketAddress::from_ipv4({127, 0, 0, 2}, 7000);
  EXPECT_EQ(bench.datagram(set_address()), "lan 04 FF FD 01 01, ip71x.wrong_old_address");
  EXPECT_EQ(bench.datagram(set_address("0000", "7F000002 581B")), "lan 04 FF FD 00 00");
  EXPECT_EQ(bench.property("ip"), "127.0.7.9");
  EXPECT_EQ(reported_address(bench), "7F 00 00 02 58 1B");
}

TEST(Ip71xSetAddress, TheMcuGetsItsReplyInTheOldMode) {
  Bench bench;
  EXPECT_EQ(bench.uart(set_address("00 C4")), "mcu 04 FF FD 00 00");
  EXPECT_EQ(bench.rig.properties().integer("interface_mode"), 0x4400);
}

TEST(Ip71xName, IsWrittenAndReadInEitherEncoding) {
  expect_on_both_sides({
      {get_name, "0F FF EE 0A 01 49 00 50 00 37 00 31 00 58 00 60"},
      {"09 FF ED 04 01 2D 4E 41 00 B6", "04 FF ED 00 F0"},
      {get_name, "09 FF EE 04 01 2D 4E 41 00 B7"},
      {"08 FF ED 03 02 D6 D0 41 E0", "04 FF ED 00 F0"},
      {"06 FF ED 01 01 41 35", "04 FF ED 01 F1", "bad_name"},
      {"06 FF ED 01 03 41 37", "04 FF ED 01 F1", "bad_name"},
      {get_name, "08 FF EE 03 02 D6 D0 41 E1"},
      {"05 FF ED 00 01 F2", "04 FF ED 00 F0"},
      {get_name, "05 FF EE 00 01 F3"},
  });
}

TEST(Ip71xName, ThePropertyIsUtf8WithAMarkForWhatIsNoCharacter) {
  const std::vector<std::pair<std::string, std::string>> names{
      {"09 FF ED 04 01 2D 4E 41 00", "中A"},
      {"08 FF ED 03 02 D6 D0 41", "中A"},
      {"09 FF ED 04 01 3D D8 00 DE", "😀"},
      {"09 FF ED 04 01 00 D8 41 00", "\uFFFDA"},
      {"08 FF ED 03 02 FF 41 D6", "\uFFFDA\uFFFD"}};
  for (const auto& [request, name] : names) {
    Bench bench;
    bench.uart(sealed(request));
    EXPECT_EQ(bench.property("name"), name);
  }
}

TEST(Ip71xName, OneSetFromOutsideMustFitItsEncoding) {
  Bench bench;
  bench.uart("06 FF ED 01 02 42 37");
  bench.rig.change({{"name", "中A"}});
  EXPECT_EQ(bench.uart(get_name), "mcu 08 FF EE 03 02 D6 D0 41 E1");
  EXPECT_THROW(bench.rig.change({{"name", "😀"}}), Error);
  bench.rig.change({{"name_encoding", "utf16le"}});
  EXPECT_EQ(bench.uart(get_name), "mcu 09 FF EE 04 01 2D 4E 41 00 B7");
  EXPECT_NO_THROW(bench.rig.change({{"name", std::string(66, 'a')}}));
  EXPECT_THROW(bench.rig.change({{"name", std::string(67, 'a')}}), Error);
}

const std::string written = "04 FF CD 00 D0";

TEST(Ip71xEeprom, WritesReplaceAndAnEraseClearsOneSector) {
  expect_on_both_sides({
      {"06 FF CE 00 00 10 E3", sealed("13 FF CE" + repeated(0xFF, 16))},
      {"08 FF CD 00 02 02 12 34 1E", written},
      {"06 FF CE 00 02 03 D8", "06 FF CE 12 34 FF 18"},
      {sealed("08 FF CD FF 01 02 01 ED"), written},
      {sealed("08 FF CD FF 03 02 03 04"), written},
      {sealed("06 FF CE FF 01 03"), sealed("06 FF CE 01 ED 34")},
      {"05 FF CC 00 02 D2", "04 FF CC 00 CF"},
      {sealed("06 FF CE FF 01 03"), sealed("06 FF CE 01 FF FF")},
      {sealed("06 FF CE FF 03 02"), sealed("05 FF CE FF 04")},
  });
}

TEST(Ip71xEeprom, TheLimitsHoldToTheByte) {
  expect_on_both_sides({
      {sealed("89 FF CD 7D 17 83" + repeated(0x5A, 131)), written},
      {sealed("08 FF CD FF 17 02 00 00"), "04 FF CD 01 D1", "write_past_end"},
      {sealed("05 FF CC 01 16"), "04 FF CC 01 D0", "erase_off_sector"},
      {sealed("05 FF CC 00 18"), "04 FF CC 01 D0", "erase_off_sector"},
      {sealed("06 FF CE 7A 17 86"), sealed("89 FF CE FF FF FF" + repeated(0x5A, 131))},
      {sealed("06 FF CE 7B 17 86"), "03 FF CE D0", "read_past_end"},
      {sealed("06 FF CE 00 18 00"), "03 FF CE D0", "read_past_end"},
      {sealed("06 FF CE 00 00 87"), "03 FF CE D0", "read_too_long"},
      {sealed("06 FF CE 00 00 00"), "03 FF CE D0"},
      {sealed("05 FF CC 00 16"), "04 FF CC 00 CF"},
  });
}

TEST(Ip71xEeprom, AutoEraseActsOnlyAtTheStartOfASector) {
  expect_on_both_sides({{sealed("07 FF CD 01 02 01 11"), written},
                        {sealed("07 FF CD 02 02 01 22"), written},
                        {"06 FF CE 00 02 03 D8", sealed("06 FF CE FF 11 22")},
                        {"08 FF CD 00 02 02 12 34 1E", written},
                        {"06 FF CE 00 02 03 D8", "06 FF CE 12 34 FF 18"}},
                       {{"auto_erase", true}, {"strict_flash", true}});
}

TEST(Ip71xEeprom, StrictFlashOnlyClearsBits) {
  expect_on_both_sides({{"08 FF CD 00 02 02 12 34 1E", written},
                        {sealed("08 FF CD 00 02 02 F0 0F"), written, "write_without_erase"},
                        {"06 FF CE 00 02 03 D8", sealed("06 FF CE 10 04 FF")}},
                       {{"strict_flash", true}});
}

const NamedValues strict_flash{{"strict_flash", true}};
const std::string write_0f = "07 FF CD 00 02 01 0F E5";
const std::string write_f0 = "07 FF CD 00 02 01 F0 C6";
const std::string erase = "05 FF CC 00 02 D2";

TEST(Ip71xEeprom, ABitThatDecayedIsAnEventAndNoFinding) {
  Bench bench(strict_flash);
  bench.uart(write_0f);
  bench.uart(erase);
  bench.rig.write(0, 0x200, hex("7F"));
  EXPECT_EQ(bench.uart(write_f0), "mcu " + written + ", event not_erased");
  EXPECT_EQ(bench.uart(write_f0), "mcu " + written + ", event not_erased");
  EXPECT_EQ(bench.eeprom(0x200, 1), "70");
}

TEST(Ip71xEeprom, AnEraseThatPowerLossCutShortGivesNoFinding) {
  Bench bench(strict_flash);
  bench.uart(write_0f);
  bench.rig.memory_fails = true;
  bench.uart(erase);
  bench.rig.memory_fails = false;
  bench.rig.power_cycle();
  EXPECT_EQ(bench.uart(write_f0), "mcu " + written + ", event not_erased");
  EXPECT_EQ(bench.eeprom(0x200, 1), "00");
}

TEST(Ip71xEeprom, WritingOnAfterAnEraseReportedFailureIsAFinding) {
  Bench bench(strict_flash);
  bench.uart(write_0f);
  bench.rig.memory_fails = true;
  EXPECT_EQ(bench.uart(erase), "mcu 04 FF CC 01 D0");
  bench.rig.memory_fails = false;
  EXPECT_EQ(bench.uart(write_f0), "mcu " + written + ", ip71x.write_without_erase");
}

TEST(Ip71xEeprom, CellsErasedFromOutsideTakeAnyWrite) {
  Bench bench(strict_flash);
  bench.uart(write_0f);
  bench.rig.write(0, 0x200, hex("FF"));
  EXPECT_EQ(bench.uart(write_f0), "mcu " + written);
}

TEST(Ip71xEeprom, AFailedMemoryGivesTheFailureStatus) {
  Bench bench;
  bench.rig.memory_fails = true;
  EXPECT_EQ(bench.uart("08 FF CD 00 02 02 12 34 1E"), "mcu 04 FF CD 01 D1");
  EXPECT_EQ(bench.uart("05 FF CC 00 02 D2"), "mcu 04 FF CC 01 D0");
}

TEST(Ip71xFaults, SpoilTheReplyButNotTheNoticeToTheMcu) {
  Bench bench;
  bench.rig.inject("bad_checksum");
  EXPECT_EQ(bench.datagram(sync), new_master + ", lan 03 FF FC 01");
  EXPECT_EQ(bench.uart(data), "lan 04 10 AA BB 86");
  bench.rig.clear_faults();
  bench.rig.inject("wrong_length");
  EXPECT_EQ(bench.datagram(sync), "lan 04 FF FC FF");
  bench.rig.inject("wrong_length", {{"by", "-2"}});
  EXPECT_EQ(bench.uart("05 FF CC 00 02 D2"), "mcu 02 FF CC 00 CD");
}

TEST(Ip71xFaults, FailureStatusLeavesTheCommandUndone) {
  Bench bench;
  bench.connect();
  bench.uart("08 FF CD 00 02 02 12 34 1E");
  const Values before = bench.rig.properties();
  bench.rig.inject("failure_status");
  EXPECT_EQ(bench.datagram(set_address("00 82")), "lan 04 FF FD 01 01");
  EXPECT_EQ(bench.datagram("08 FF ED 03 02 D6 D0 41 E0"), "lan 04 FF ED 01 F1");
  EXPECT_EQ(bench.datagram("05 FF CC 00 02 D2"), "lan 04 FF CC 01 D0");
  EXPECT_EQ(bench.datagram(sealed("07 FF CD 00 02 01 00")), "lan 04 FF CD 01 D1");
  EXPECT_EQ(bench.uart("05 FF EC AB CD 68"), "mcu 04 FF EC 01 F0");
  EXPECT_EQ(bench.uart("09 FF DD 7F 00 00 0D 41 9C 4E"), "mcu 04 FF DD 01 E1");
  EXPECT_EQ(bench.datagram(sync), "lan " + sync);
  EXPECT_TRUE(bench.rig.properties().differences(before).empty());
  EXPECT_EQ(bench.eeprom(0x200, 2), "12 34");
}

TEST(Ip71xFaults, DeafToFindHearsTheRest) {
  Bench bench;
  bench.rig.inject("deaf_to_find");
  EXPECT_EQ(bench.datagram(find), "");
  EXPECT_EQ(bench.datagram(sync), new_master + ", lan " + sync);
}

TEST(Ip71xModel, AddressesGetOneSpellingAndBadValuesAreRefused) {
  Bench bench(
      {{"mac", "0a-bb-cc-dd-ee-ff"}, {"ip", "127.000.7.01"}, {"advertise", "127.0.0.01:07"}});
  EXPECT_EQ(bench.property("mac"), "0A:BB:CC:DD:EE:FF");
  EXPECT_EQ(bench.property("ip"), "127.0.7.1");
  EXPECT_EQ(bench.property("advertise"), "127.0.0.1:7");
  const std::vector<std::pair<std::string, std::string>> refused{
      {"mac", "02:00"},         {"mask", "255.255.256.0"},    {"advertise", "127.0.0.1:65536"},
      {"advertise", "nowhere"}, {"interface_mode", "0x0300"}, {"interface_mode", "0x8400"}};
  for (const auto& [name, value] : refused) {
    EXPECT_THROW(bench.rig.change({{name, value}}), Error) << name << '=' << value;
  }
}

TEST(Ip71xModel, EveryBitOfTheUniqueNumberMovesALocalUnicastMac) {
  const auto mac = [](std::uint64_t unique) { return to_text(model().identity(unique).at("mac")); };
  EXPECT_EQ(mac(0), "02:00:00:00:00:00");
  EXPECT_EQ(mac(0x3FFF'FFFF'FFFF), "FE:FF:FF:FF:FF:FF");
  for (int bit = 0; bit < 64; ++bit) EXPECT_NE(mac(1ULL << bit), mac(0)) << bit;
}

}  // namespace
}  // namespace wirefarm::test::ip71x
