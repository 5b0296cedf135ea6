// Findings that rest on what a master can know.
#include "tests/devices/pd601/bench.hpp"

namespace wirefarm::test {
namespace {

using namespace std::literals;

constexpr char test_and_set[] = "01 05 00 1B 00";
constexpr char put_a[] = "01 01 00 10 00 01 41";

TEST(Pd601Blame, LoadThatFindsALongStringLeavesItForLongloadWithoutAFinding) {
  Bench pd({{"element_size", 60.0}});
  pd.feed(repeat("A", 60));
  EXPECT_EQ(pd.ask("01 02 00 11 00 00"), "01 03");
  EXPECT_EQ(pd.ask("01 06 00 11 00 3C"), "01 03");
  EXPECT_EQ(pd.findings(), "");
  EXPECT_EQ(pd.ask("01 02 00 11 00 3D"), "01 03");
  EXPECT_EQ(pd.findings(), "pd601.bad_access") << "no LOAD can ask for 61 bytes";
  EXPECT_EQ(pd.ask("01 06 00 11 00 00"), "01 00 3C" + repeat(" 41", 60));
}

TEST(Pd601Blame, OnlyAMasterThatFoundTheChannelReservedIsBlamedForWriting) {
  Bench pd;
  const auto from = [&](std::uint64_t master, std::string_view request) {
    pd.rig.receive(Bench::registers, Frame{.bytes = hex(request), .from = {master}});
    return pd.findings();
  };
  for (const std::uint64_t master : {1, 1, 2}) from(master, test_and_set);
  EXPECT_EQ(from(1, put_a), "");
  EXPECT_EQ(from(3, put_a), "");
  EXPECT_EQ(from(2, put_a), "pd601.reservation_ignored");
  EXPECT_EQ(pd.line_output(), "AAA");
  from(1, "01 01 00 1B 00 00");
  from(2, test_and_set);
  EXPECT_EQ(from(2, put_a), "");

  from(1, test_and_set);
  pd.rig.device().on_disturbance();
  EXPECT_EQ(from(1, put_a), "");
}

TEST(Pd601Blame, DisturbanceExcusesWhatRestsOnARegisterUntilTheMasterHasSeenIt) {
  struct Case {
    NamedValues::value_type property;
    std::string request;
    std::vector<std::string> seen;
    std::string finding;
  };
  const Case cases[] = {
      {{"write_enable", false}, "01 01 00 17 00 03", {"0D"}, "write_protected"},
      {{"simulation", false}, "01 01 00 11 00 00", {"19"}, "write_protected"},
      {{"functions", "data_in"s}, put_a, {"19"}, "wrong_mode"},
      {{"functions", "data_in"s}, "01 08 02 02 00 17 00 00", {"19"}, "wrong_mode"},
      {{"write_enable", true}, "01 01 00 19 02 09", {"15", "16", "19"}, "illegal_configuration"},
  };
  for (const auto& [property, request, seen, finding] : cases) {
    SCOPED_TRACE(request);
    Bench pd({property});
    pd.rig.device().on_disturbance();
    const std::string reply = pd.ask(request);
    pd.ask(request);
    EXPECT_EQ(pd.findings(), "");
    for (const std::string& number : seen) pd.ask("01 02 00" + number + "00 00");
    EXPECT_EQ(pd.ask(request), reply);
    EXPECT_EQ(pd.findings(), "pd601." + finding);
  }
}

TEST(Pd601Blame, WriteThatMayBeDamagedSettlesNothing) {
  Bench pd;
  pd.rig.device().on_disturbance();
  pd.ask("01 01 00 0D 00 00");
  EXPECT_EQ(pd.ask("01 01 00 17 00 03"), "01 01");
  EXPECT_EQ(pd.findings(), "");
}

TEST(Pd601Blame, OverrunIsExcusedUntilTheMasterHasEmptiedTheBuffer) {
  Bench pd({{"element_size", 1.0}});
  pd.rig.device().on_disturbance();
  pd.feed(repeat("A", 11));
  EXPECT_EQ(pd.findings(), "");
  for (int element = 0; element < 10; ++element) pd.take_element();
  pd.feed(repeat("A", 11));
  EXPECT_EQ(pd.findings(), "pd601.overrun");
}

TEST(Pd601Blame, MasterThatMayHaveMissedStatus6MayAskAgain) {
  for (const char* slow : {"01 01 00 1C 05 0A", "01 08 02 02 00 17 00 00"}) {
    Bench pd({{"functions", "pnet"s}, {"write_enable", true}}, true);
    pd.ask(slow, Bench::serial);
    pd.rig.device().on_disturbance();
    for (int retry = 0; retry < 2; ++retry) pd.ask(slow, Bench::serial);
    EXPECT_EQ(pd.findings(), "") << slow;
    pd.wait(10s);
    pd.ask(slow, Bench::serial);
    pd.wait(10s);
    for (int sending = 0; sending < 2; ++sending) pd.ask(slow, Bench::serial);
    EXPECT_NE(pd.findings(), "") << slow;
  }
}

}  // namespace
}  // namespace wirefarm::test
