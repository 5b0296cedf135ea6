// The bus: reconfiguration, faults, nodes that do not fit, and instant timing.
#include <functional>

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "tests/devices/arcnet/four_nodes.hpp"

namespace wirefarm::test {
namespace {

using namespace std::chrono_literals;

void fill(Network& network, int first, int last, const NamedValues& properties = {}) {
  for (int id = first; id <= last; ++id) network.peer(id, "sink", properties);
}

// The idle time, 1.168 ms for each ID above the highest, 255 unanswered invitations of 124.8 us
// with the response time and 28 us each, and 226.4 us for each node's answered one.
TEST(ArcnetRing, AReconfigurationTakesWhatItsStepsAddUpTo) {
  const struct {
    int first, last;
    NamedValues properties;
    std::string_view reconfiguration_time, rotation_time;
  } rows[] = {
      {254, 255, {}, "192.4608", "0.4528"},
      {1, 2, {}, "487.9648", "0.4528"},
      {1, 255, {}, "249.74", "57.732"},
      {254, 255, {{"bit_rate", "156250"}}, "384.9216", "0.9056"},
      {254, 255, {{"response_time", "2.4ms"}}, "650.7258", "0.4528"},
      {254, 255, {{"response_time", "4.8ms"}}, "1262.0348", "0.4528"},
      {254, 255, {{"response_time", "9.5ms"}}, "2484.6528", "0.4528"},
      {254, 255, {{"response_time", "9.5ms"}, {"bit_rate", "156250"}}, "4969.3056", "0.9056"},
  };
  for (const auto& row : rows) {
    Network network;
    fill(network, row.first, row.last, row.properties);
    const Duration burst = row.properties.contains("bit_rate") ? 44064us : 22032us;
    network.advance(burst + parse_duration(fmt::format("{}ms", row.reconfiguration_time)).value() -
                    1us);
    EXPECT_EQ(network.bus.get("state"), "reconfiguring");
    network.advance(2us);
    EXPECT_EQ(network.events(), "reconfiguration ring_formed");
    EXPECT_EQ(network.bus.get("reconfiguration_time"), row.reconfiguration_time);
    EXPECT_EQ(network.bus.get("rotation_time"), row.rotation_time);
    EXPECT_EQ(network.bus.get("ring_size"), fmt::format("{}", row.last - row.first + 1));
    EXPECT_EQ(network.bus.get("reconfigurations"), "1");
    EXPECT_TRUE(network.idle());
  }
}

TEST(ArcnetRing, TheLostTokenTimerFollowsRcntmTheTimeoutBitsAndTheRate) {
  const std::tuple<const char*, const char*, const char*, Duration, Duration> rows[] = {
      {"06", "00", "3C", 6720ms, 22688us},  {"06", "01", "3C", 1680ms, 22688us},
      {"06", "02", "3C", 840ms, 22688us},   {"06", "03", "3C", 420ms, 22688us},
      {"06", "00", "2C", 13440ms, 24656us}, {"06", "00", "34", 13440ms, 27280us},
      {"06", "00", "24", 13440ms, 32528us}, {"08", "00", "3C", 13440ms, 45376us},
      {"00", "00", "3C", 6720ms, 22688us},
  };
  for (const auto& [setup_1, setup_2, configuration, period, burst_and_idle] : rows) {
    Network network;
    Seat& chip = network.chip();
    chip.ask(fmt::format("02 05 02 02 07 {} 02 05 04 02 07 {} 02 05 01 02 07 FF 02 06 {}", setup_1,
                         setup_2, configuration));
    network.advance(100ms);
    chip.ask("02 01 16 02 00 04");
    network.advance(period);
    ASSERT_EQ(chip.edges.size(), 1);
    EXPECT_EQ(chip.edges[0].first, period + burst_and_idle);
  }
}

// Note 6.1 of the datasheet.
TEST(ArcnetRing, The420msTimerNeverLetsLowIdsFormARing) {
  for (const auto& [highest, settles] : {std::pair{255, true}, {2, false}}) {
    Network network;
    fill(network, highest - 1, highest, {{"reconfiguration_timer", "420ms"}});
    network.advance(10s);
    EXPECT_EQ(network.bus.get("reconfigurations") == "1", settles);
  }
}

TEST(ArcnetRing, AnIdleRingSetsNoTimerAndItsTokenIsWhereTimePutsIt) {
  Network network;
  fill(network, 1, 255);
  network.advance(22032us + 249740us);
  EXPECT_EQ(network.bus.get("token"), "255");
  EXPECT_EQ(network.advance(57732us * 500'000'000 + 226400ns * 100), 0);
  EXPECT_EQ(network.bus.get("token"), "100");
  EXPECT_EQ(network.bus.get("reconfigurations"), "1");
}

TEST_F(ArcnetFour, ALeaverIsPassedOverAndAJoinerReconfigures) {
  while (network.bus.get("token") != "1") network.advance(100us);
  network.remove(sink);
  network.advance(1s);
  EXPECT_EQ(network.events(), "successor");
  EXPECT_EQ(network.bus.get("ring") + ", " + echo.get("next_id"), "1 2 4, 4");
  network.peer(9);
  network.advance(1s);
  EXPECT_EQ(gateway.heard(), "83");
  EXPECT_EQ(network.bus.get("ring"), "1 2 4 9");
}

TEST_F(ArcnetFour, ALeaverThatHasTheTokenTakesItAlong) {
  while (network.bus.get("token") != "3") network.advance(100us);
  network.remove(sink);
  network.advance(1s);
  EXPECT_EQ(network.events(), "reconfiguration ring_formed");
}

TEST_F(ArcnetFour, ALostTokenReconfiguresOnce) {
  network.bus.inject("lost_token");
  EXPECT_EQ(send("01 03 AA", 1s), "83, 82 00");
  EXPECT_EQ(network.bus.get("reconfigurations"), "2");
}

TEST_F(ArcnetFour, AStormKeepsTheRingDownUntilItEnds) {
  network.bus.inject("reconfiguration_storm", {{"interval", "200ms"}});
  EXPECT_EQ(send("01 03 AA", 750ms), "83, 83, 83, 83, 82 05");
  network.bus.clear_faults();
  EXPECT_EQ(send("01 03 BB", 1s), "82 00");
  EXPECT_EQ(network.bus.traced, std::vector<Bytes>{hex("01 03 BB")});
  EXPECT_TRUE(network.idle());
}

TEST_F(ArcnetFour, ACutMakesTwoRingsThatJoinWhenItHeals) {
  network.bus.inject("cut_cable");
  network.form(1s);
  EXPECT_EQ(network.bus.get("ring"), "1 2 | 3 4");
  EXPECT_EQ(send("01 03 AA"), "82 02");
  EXPECT_EQ(send("01 02 AA"), "82 00, 81 02 01 AA");
  EXPECT_TRUE(network.idle());
  network.bus.clear_faults();
  EXPECT_EQ(send("01 03 AA", 1s), "83, 82 00");
  EXPECT_EQ(network.bus.get("ring"), "1 2 3 4");
}

TEST_F(ArcnetFour, ADuplicateIdKeepsTheRingFromForming) {
  network.bus.inject("duplicate_id", {{"node", "3"}});
  network.advance(5s);
  EXPECT_GT(std::ranges::count(network.bus.events, "reconfiguration"), 9);
  EXPECT_EQ(std::ranges::count(network.bus.events, "ring_formed"), 0);
  network.bus.clear_faults();
  network.advance(1s);
  EXPECT_EQ(network.bus.get("ring"), "1 2 3 4");
}

TEST_F(ArcnetFour, ADeafNodeDropsOutAndReconfiguresEvery6720ms) {
  while (network.bus.get("token") != "1") network.advance(100us);
  sink.inject("deaf");
  EXPECT_EQ(send("01 03 AA", 6700ms), "82 02");
  network.advance(14500ms);
  EXPECT_EQ(gateway.heard(), "83, 83, 83");
  EXPECT_EQ(network.bus.get("ring"), "1 2 4");
}

TEST_F(ArcnetFour, AMuteNodeDropsOutQuietlyAndReturnsWhenItsTimerExpires) {
  while (network.bus.get("token") != "3") network.advance(100us);
  gateway.inject("mute");
  EXPECT_EQ(send("01 03 AA", 20s), "82 05");
  sink.act("send", {{"to", "0"}, {"data", "BB"}});
  network.advance(50ms);
  EXPECT_EQ(gateway.heard(), "81 03 00 BB");
  EXPECT_EQ(network.bus.get("ring"), "2 3 4");
  gateway.clear_faults();
  network.advance(7s);
  EXPECT_EQ(gateway.heard(), "83");
  EXPECT_EQ(network.bus.get("ring"), "1 2 3 4");
}

TEST(ArcnetMismatch, TheOddNodeGetsOneFindingAndDisturbsTheRing) {
  const std::string_view rows[][4] = {
      {"02 05 02 02 07 08 02 06 3D", "arcnet.mismatched_rate", "20 21", "A0"},
      {"02 06 2D", "arcnet.mismatched_timeouts", "20 21", "B0"},
      {"02 05 04 02 07 01 02 06 3D", "arcnet.mismatched_timeouts", "10 20 21", "F2"},
  };
  for (const auto& row : rows) {
    Network network;
    Seat& chip = network.chip();
    chip.ask(fmt::format("{} 02 07 0A", row[0]));
    Seat& peer = network.peer(20);
    network.peer(21);
    network.advance(15s);
    EXPECT_EQ(chip.findings() + peer.findings(), row[1]);
    EXPECT_EQ(network.bus.get("ring"), row[2]);
    EXPECT_EQ(network.bus.get("reconfigurations"), row[2] == "20 21" ? "2" : "1");
    EXPECT_EQ(chip.diagnostics(), row[3]);
  }
}

TEST_F(ArcnetFour, ChangingEveryNodesRateAtOnceIsNoMismatch) {
  const auto nodes = {&gateway, &echo, &sink, &full};
  for (Seat* node : nodes) node->change({{"bit_rate", "156250"}});
  network.advance(2s);
  for (Seat* node : nodes) EXPECT_EQ(node->findings(), "");
  EXPECT_EQ(network.bus.get("rotation_time"), "1.8112");
}

TEST(ArcnetInstant, EverythingAnswersWithTheClockStopped) {
  Network network(false);
  Seat& gateway = network.gateway(1);
  network.peer(2, "echo");
  network.peer(3, "full");
  fill(network, 4, 254);
  Seat& chip = network.chip(255);
  EXPECT_EQ(network.bus.get("reconfiguration_time"), "249.74");
  for (const char* message : {"01 02 AA", "01 03 AA", "01 00 AA"}) {
    gateway.tell(Seat::packets, message);
  }
  EXPECT_EQ(gateway.heard(), "83, 82 00, 81 02 01 AA, 82 03, 82 01");
  chip.ask("02 07 80 01 01");
  EXPECT_EQ(chip.diagnostics(), "76");
  network.advance(0s);
  EXPECT_TRUE(network.idle());
}

TEST(ArcnetInstant, AUsersDriverGetsTimeToFreeABuffer) {
  Network network(false);
  Seat& gateway = network.gateway(1);
  Seat& chip = network.chip(2);
  network.form();
  gateway.tell(Seat::packets, "01 02 AA");
  EXPECT_EQ(gateway.heard(), "");
  chip.ask("02 01 04");
  EXPECT_EQ(gateway.heard(), "82 00");
  gateway.tell(Seat::packets, "01 02 AA");
  network.advance(100ms);
  EXPECT_EQ(gateway.heard(), "");
  network.advance(10ms);
  EXPECT_EQ(gateway.heard(), "82 03");
}

TEST(ArcnetInstant, TwoEchoNodesSlowToTheRealPaceAndOthersStillGetAnswers) {
  Network network(false);
  Seat& gateway = network.gateway(1);
  Seat& echo = network.peer(2, "echo");
  network.peer(3, "echo");
  network.form();
  echo.act("send", {{"to", "3"}, {"data", "AA"}});
  EXPECT_EQ(network.advance(0s), 0);
  EXPECT_EQ(network.bus.traced.size(), 1024);
  network.advance(1s);
  EXPECT_NEAR(static_cast<double>(network.bus.traced.size()), 1024 + 790, 10);
  network.bus.traced.clear();
  gateway.tell(Seat::packets, "01 02 BB");
  EXPECT_EQ(gateway.heard(), "82 00, 81 02 01 BB");
  EXPECT_LT(network.bus.traced.size(), 10);
}

TEST(ArcnetInstant, EndlessReconfigurationSlowsToTheRealPaceAndEndsAtOnce) {
  Network network(false);
  fill(network, 254, 255);
  network.bus.inject("duplicate_id", {{"node", "255"}});
  network.advance(1s);
  EXPECT_EQ(network.bus.get("reconfigurations"), "11");
  network.bus.clear_faults();
  network.advance(0s);
  EXPECT_EQ(network.bus.get("ring"), "254 255");
}

RC_GTEST_PROP(ArcnetAnyFaults, EachSendGetsOneResultAndTheRingRecovers, (bool keeps_delays)) {
  Network network(keeps_delays);
  Seat& gateway = network.gateway(1);
  Seat* peer = &network.peer(253, "echo");
  network.peer(254, "full");
  Seat& card = network.chip(255);  // The line waits for it whenever it has got a packet.
  card.change({{"hold_line", true}});
  card.ask("02 01 94 02 00 80");
  const auto any_id = rc::gen::element<std::int64_t>(1, 9, 253, 254);
  const std::function<void()> mishaps[] = {
      [&] { network.bus.inject(*rc::gen::element("lost_token", "lost_ack", "enquiry_noise")); },
      [&] { network.bus.inject("reconfiguration_storm"); },
      [&] {
        network.bus.inject("cut_cable", {{"above", *any_id}});
      },
      [&] {
        network.bus.inject("duplicate_id", {{"node", *any_id}});
      },
      [&] { network.bus.clear_faults(); },
      [&] { card.ask("02 01 94"); },
      [&] { gateway.inject(*rc::gen::element("deaf", "mute", "corrupt_packet")); },
      [&] { peer->inject(*rc::gen::element("deaf", "mute")); },
      [&] {
        gateway.change({{"bit_rate", *rc::gen::element("156250", "312500")}});
      },
      [&] {
        network.remove(*peer);
        peer = &network.peer(253, "echo");
      },
  };
  constexpr int sends = 8;
  for (int count = 0; count < sends; ++count) {
    gateway.tell(Seat::packets, fmt::format("01 {} AA", *rc::gen::element("00", "FD", "FE", "FF")));
    network.advance(*rc::gen::element<Duration>(0us, 200us, 700us, 250ms));
    mishaps[*rc::gen::resize(100, rc::gen::inRange<std::size_t>(0, std::size(mishaps)))]();
  }
  gateway.change({{"bit_rate", "312500"}});
  for (Seat* seat : {&network.bus, &gateway, peer}) seat->clear_faults();
  network.advance(30s);
  RC_ASSERT(network.bus.get("ring") == "1 253 254 255");
  RC_ASSERT(network.idle());
  const std::string heard = gateway.heard();
  int results = 0;
  for (auto at = heard.find("82 0"); at != heard.npos; at = heard.find("82 0", at + 1)) ++results;
  RC_ASSERT(results == sends);
}

}  // namespace
}  // namespace wirefarm::test
