// What a socket between driver and chip must not change: the states that the driver sees, the
// packets that it gets, and whether it waited long enough.
#include <gmock/gmock.h>

#include "tests/devices/arcnet/network.hpp"

namespace wirefarm::test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::IsEmpty;

const std::string send_to_30 = "02 02 40 02 03 01 02 04 1E 02 04 FF 02 01 03";
const std::string receive = "02 01 94";  // To page 2, with broadcasts.

struct ArcnetStatusLag : testing::Test {
  void SetUp() override { network.form(); }

  Network network{false};
  Seat& gateway = network.gateway(30);
  Seat& chip = network.chip(10);
};

TEST_F(ArcnetStatusLag, TaAndTmaFirstRead0ThoughThePacketHasGone) {
  for (int round = 0; round < 2; ++round) {
    chip.ask(send_to_30);
    EXPECT_EQ(gateway.heard(), "81 0A 1E 00");
    chip.ask("01 01");
    EXPECT_EQ(chip.status(), "80");
    EXPECT_EQ(chip.status(), "83");
  }
}

TEST_F(ArcnetStatusLag, SendingAgainRightAfterReadingTaAs0IsAFinding) {
  chip.ask(send_to_30);
  EXPECT_EQ(chip.status(), "80");
  chip.ask("02 01 03");
  EXPECT_EQ(chip.findings(), "arcnet.transmit_while_busy");
}

TEST_F(ArcnetStatusLag, SoDoTheBitsOfCommandChaining) {
  chip.ask("02 06 7C " + send_to_30);
  EXPECT_EQ(chip.status(), "40");
  EXPECT_EQ(chip.status(), "63");
}

TEST_F(ArcnetStatusLag, RiFirstReads0ThoughAPacketWasWaiting) {
  gateway.tell(Seat::packets, "01 0A AA");
  chip.ask(receive);
  EXPECT_EQ(chip.status(), "01");
  EXPECT_EQ(chip.status(), "81");
}

TEST_F(ArcnetStatusLag, NothingLagsOnceTheDriverHasLookedBeenInterruptedOrWaited) {
  EXPECT_EQ(chip.ask(send_to_30 + " 01 00"), "80");
  EXPECT_EQ(chip.status(), "83");
  chip.ask(send_to_30);
  chip.ask("02 00 01");
  EXPECT_EQ(chip.ask("02 00 00 01 00"), "83");
  chip.ask(send_to_30);
  network.advance(100ms);
  EXPECT_EQ(chip.status(), "83");
}

// Five devices answer a Who-Is with a broadcast each.
struct Survey {
  Survey(bool keeps_delays, const NamedValues& properties) : network(keeps_delays) {
    for (int id = 1; id <= 5; ++id) network.peer(id, "bacnet");
    chip.change(properties);
    network.form();
  }

  void who_is() {
    gateway.tell(Seat::packets, "01 00 CD 82 82 03 01 20 FF FF 00 FF 10 08");
    network.advance(20ms);
  }

  // The sender of each packet, to a driver that takes `delay` over each.
  std::string senders(Duration delay, const std::string& first = {}, const std::string& last = {}) {
    std::vector<std::string> ids;
    while (chip.ask("01 00 01 00").substr(3, 1) == "8") {
      ids.push_back(chip.ask(first + " 02 02 84 02 03 00 01 04"));
      network.advance(delay);
      chip.ask(receive + last);
      network.advance(10ms);
    }
    return join(ids, " ");
  }

  Network network;
  Seat& gateway = network.gateway(7);
  Seat& chip = network.chip(9);
};

TEST(ArcnetHold, ASlowDriverGetsEveryBroadcastHoweverItLearnsOfThem) {
  const std::pair<std::string, std::string> habits[] = {
      {"", ""}, {"", " 02 00 80"}, {"02 00 00", " 02 00 80"}};
  for (const bool keeps_delays : {false, true}) {
    for (const auto& [first, last] : habits) {
      Survey survey(keeps_delays, {{"hold_line", keeps_delays}});
      survey.chip.ask(receive + last);
      survey.who_is();
      EXPECT_EQ(survey.senders(900ms, first, last), "07 01 02 03 04 05");
      EXPECT_THAT(survey.chip.events, IsEmpty());
    }
  }
}

TEST(ArcnetHold, UnderRealTimingTheLineGoesOnAndEachMissIsJournalled) {
  Survey survey(true, {});
  survey.chip.ask(receive + " 02 00 80");
  survey.who_is();
  EXPECT_EQ(survey.senders(0s), "07");
  EXPECT_EQ(survey.chip.events, std::vector<std::string>(5, "broadcast_missed"));
}

TEST(ArcnetHold, ADriverThatWantsNoBroadcastsNeitherHoldsNorMissesThem) {
  Survey survey(false, {});
  survey.chip.ask("02 01 14 02 00 80");
  survey.gateway.tell(Seat::packets, "01 09 AA");
  survey.who_is();
  EXPECT_EQ(survey.network.bus.get("packets"), "7");
  EXPECT_THAT(survey.chip.events, IsEmpty());
}

TEST(ArcnetHold, AStuckDriverIsWaitedForOnceUntilItCatchesUp) {
  Survey survey(false, {{"hold_limit", "50ms"}});
  for (int round = 0; round < 2; ++round) {
    survey.chip.ask(receive + " 02 00 80");
    survey.who_is();
    survey.network.advance(29ms);
    EXPECT_THAT(survey.chip.events, IsEmpty());
    survey.network.advance(1ms);
    std::vector<std::string> expected(6, "broadcast_missed");
    expected.front() = "hold_expired";
    EXPECT_EQ(std::exchange(survey.chip.events, {}), expected);
  }
}

TEST(ArcnetHold, NobodyWaitsForADriverThatHasLeft) {
  Survey survey(false, {});
  survey.chip.ask(receive);
  survey.who_is();
  EXPECT_EQ(survey.network.bus.get("packets"), "1");
  survey.chip.clients.clear();
  survey.chip.device().on_clients_changed(Seat::host);
  EXPECT_EQ(survey.network.bus.get("packets"), "6");
}

TEST(ArcnetHold, ALongHoldCostsNoNakNoTokenAndNoSend) {
  for (const bool keeps_delays : {false, true}) {
    Survey survey(keeps_delays, {{"hold_line", true}, {"hold_limit", "1m"}});
    survey.chip.ask(receive + " 02 00 80");
    for (const char* message : {"01 09 AA", "01 09 BB", "01 01 CC"}) {
      survey.gateway.tell(Seat::packets, message);
    }
    survey.network.advance(10ms);
    survey.chip.ask("02 00 00");
    survey.network.advance(30s);
    EXPECT_EQ(survey.gateway.heard(), "82 00");
    survey.chip.ask(receive);
    survey.network.advance(10s);
    EXPECT_EQ(survey.gateway.heard(), "82 00, 82 00");
    EXPECT_THAT(survey.network.bus.events, testing::Each(testing::AnyOf("enquiry", "ack")));
  }
}

TEST(ArcnetInterrupt, ANewClientIsToldOnlyOfAnActiveOne) {
  Network network;
  Seat& chip = network.chip();
  chip.device().on_clients_changed(Seat::host);
  EXPECT_EQ(chip.take_edges(), "");
  chip.ask("02 00 80");
  chip.device().on_clients_changed(Seat::host);
  EXPECT_EQ(chip.take_edges(), "1 1");
}

const std::string wake = "02 05 01 02 07 42 ";
const std::string read_signature = " 02 02 C0 02 03 00 03 04 00 02";

TEST(ArcnetStrict, ReadingTheSignatureWithin96usIsAFinding) {
  for (const bool keeps_delays : {false, true}) {
    Network network(keeps_delays);
    Seat& chip = network.chip({{"strict", true}});
    EXPECT_EQ(chip.ask(wake + read_signature), "00 00");
    EXPECT_EQ(chip.findings(), "arcnet.early_signature_read");
    network.advance(keeps_delays ? 96us : 0us);
    EXPECT_EQ(chip.ask(read_signature), "D1 42");
    EXPECT_EQ(chip.findings(), "");
  }
}

TEST(ArcnetStrict, ADriverThatStatesItsWaitsIsJudgedByThemWhateverTheSocketTakes) {
  for (const bool keeps_delays : {false, true}) {
    for (const Duration latency : {0us, 50us, 99000us}) {
      Network network(keeps_delays);
      Seat& chip = network.chip({{"strict", true}});
      chip.ask("06 01 00 " + wake);
      network.advance(latency);
      EXPECT_EQ(chip.ask("06 00 5F" + read_signature), "00 00");
      EXPECT_EQ(chip.findings(), "arcnet.early_signature_read");
      EXPECT_EQ(chip.ask("06 00 01" + read_signature), "D1 42");
      EXPECT_EQ(chip.findings(), "");
    }
  }
}

TEST(ArcnetStrict, StatedWaitsMustAlsoOutlastABusyLine) {
  Network network;
  network.peer(9);  // Its burst lasts 22032 us, or 5610h.
  Seat& chip = network.chip({{"strict", true}});
  EXPECT_EQ(chip.ask("06 00 00 " + wake + "06 56 0F" + read_signature), "00 00");
  EXPECT_EQ(chip.ask("06 00 01" + read_signature), "D1 42");
  EXPECT_THAT(chip.take_findings(), IsEmpty());
  chip.ask("02 07 43" + read_signature);
  EXPECT_THAT(chip.take_findings(), ElementsAre("arcnet.early_signature_read"));
}

}  // namespace
}  // namespace wirefarm::test
