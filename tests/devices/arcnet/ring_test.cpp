// The bus and the built-in driver: reconfiguration, faults, instant timing and the applications.
#include <functional>

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "devices/core/error.hpp"
#include "tests/devices/arcnet/network.hpp"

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
    network.advance(burst + parse_duration(concat(row.reconfiguration_time, "ms")).value() - 1us);
    EXPECT_EQ(network.bus.get("state"), "reconfiguring");
    network.advance(2us);
    EXPECT_EQ(network.events(), "reconfiguration ring_formed");
    EXPECT_EQ(network.bus.get("reconfiguration_time"), row.reconfiguration_time);
    EXPECT_EQ(network.bus.get("rotation_time"), row.rotation_time);
    EXPECT_EQ(network.bus.get("ring_size"), concat(row.last - row.first + 1));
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
    chip.ask(concat("02 05 02 02 07 ", setup_1, " 02 05 04 02 07 ", setup_2,
                    " 02 05 01 02 07 FF 02 06 ", configuration));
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

struct ArcnetFour : testing::Test {
  void SetUp() override { network.form(); }

  std::string send(std::string_view message, Duration wait = 50ms) {
    gateway.tell(Seat::packets, message);
    network.advance(wait);
    return gateway.heard();
  }

  Network network;
  Seat& gateway = network.gateway(1);
  Seat& echo = network.peer(2, "echo");
  Seat& sink = network.peer(3, "sink");
  Seat& full = network.peer(4, "full");
};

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

TEST_F(ArcnetFour, EachSendGetsItsResult) {
  EXPECT_EQ(send("01 03 AA BB"), "82 00");
  EXPECT_EQ(sink.get("last_received"), "01 03 AA BB");
  EXPECT_EQ(send("01 00 CC"), "82 01");
  EXPECT_EQ(send("01 09 AA"), "82 02");
  EXPECT_EQ(send("01 04 AA", 1s), "82 03");
  EXPECT_EQ(sink.get("packets_received") + ' ' + gateway.get("packets_sent"), "2 2");
  EXPECT_EQ(gateway.findings(), "");
  for (const std::size_t size : {0, 254, 255, 256, 509}) {
    EXPECT_EQ(send("01 03 " + payload(size)), "82 04");
    EXPECT_EQ(gateway.findings(), "arcnet.illegal_length");
  }
  EXPECT_EQ(send("02 03 AA"), "FF 00 00");
  EXPECT_EQ(send("01"), "FF 00 01");
  EXPECT_TRUE(network.idle());
}

TEST_F(ArcnetFour, EchoReturnsShortAndLongPackets) {
  for (const std::size_t size : {1, 253, 257, 508}) {
    EXPECT_EQ(send("01 02 " + payload(size)), "82 00, 81 02 01 " + payload(size));
  }
}

TEST_F(ArcnetFour, ResultsKeepTheirOrderAndThe65thPacketIsRefused) {
  std::vector<std::string> results{"82 00", "82 04"};
  gateway.tell(Seat::packets, "01 03 AA");
  gateway.tell(Seat::packets, "01 03");
  for (int count = 2; count <= 65; ++count) {
    gateway.tell(Seat::packets, "01 03 AA");
    results.emplace_back(count <= 64 ? "82 00" : "82 05");
  }
  EXPECT_THROW(gateway.act("send", {{"to", "3"}, {"data", "AA"}}), Error);
  network.advance(1s);
  EXPECT_EQ(gateway.heard(), join(results));
}

TEST_F(ArcnetFour, PastTheLimitOfOwedResultsASendIsRefusedAtOnce) {
  for (int count = 1; count <= 1024; ++count) gateway.tell(Seat::packets, "01 03 AA");
  EXPECT_EQ(gateway.heard(), "");
  EXPECT_EQ(send("01 03 AA", 0s), "82 05");
}

TEST_F(ArcnetFour, TheActionSendsFromAPeerAndRefusesABadLength) {
  full.act("send", {{"to", "1"}, {"data", "01 02"}});
  network.advance(10ms);
  EXPECT_EQ(gateway.heard(), "81 04 01 01 02");
  EXPECT_EQ(join(full.events), "sent");
  EXPECT_THROW(full.act("send", {{"to", "1"}, {"data", payload(255)}}), Error);
}

TEST_F(ArcnetFour, ANewApplicationNeedsNoReconfigurationButANewIdDoes) {
  EXPECT_EQ(send("01 04 AA"), "");
  full.change({{"application", "echo"}});
  sink.change({{"application", "full"}});
  EXPECT_EQ(send("01 03 BB", 1s), "82 00, 81 04 01 AA, 82 03");
  sink.change({{"node_id", "30"}});
  network.advance(1s);
  EXPECT_EQ(gateway.heard(), "83");
  EXPECT_EQ(network.bus.get("ring"), "1 2 4 30");
  EXPECT_THROW(sink.change({{"node_id", "0"}}), Error);
}

TEST_F(ArcnetFour, AHostEndpointResetsTheChipAndItsRemovalStartsTheDriver) {
  gateway.endpoints.insert(Seat::host);
  gateway.device().on_clients_changed(Seat::host);
  EXPECT_EQ(gateway.ask("01 00 01 06"), "91 18");
  EXPECT_EQ(send("01 03 AA"), "82 05");
  gateway.endpoints.erase(Seat::host);
  gateway.device().on_clients_changed(Seat::host);
  EXPECT_EQ(send("01 03 AA", 1s), "83, 82 00");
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
    chip.ask(concat(row[0], " 02 07 0A"));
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

TEST(ArcnetDriver, ALoneNodeIsNotOnTheRing) {
  for (const bool keeps_delays : {true, false}) {
    Network network(keeps_delays);
    Seat& node = network.lone(Seat::packets);
    node.tell(Seat::packets, "01 02 AA");
    if (keeps_delays) network.advance(750ms);
    EXPECT_EQ(node.heard(), "83, 82 05");
  }
}

TEST(ArcnetDriver, ALoneNodeWithNoClientFallsIdle) {
  Network network;
  network.peer(1);
  network.advance(1s);
  EXPECT_EQ(network.advance(67200s), 0);
  EXPECT_EQ(network.bus.get("state") + ' ' + network.bus.get("reconfigurations"), "alone 10001");
  EXPECT_EQ(network.events(), "");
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

TEST(ArcnetBacnet, ARequestGetsItsAnswer) {
  const std::string i_am =
      "00 CD 82 82 03 01 20 FF FF 00 FF 10 00 C4 02 00 04 D2 22 01 E0 91 03 22 01 04";
  const std::string reply = "01 CD 82 82 03 01 00 ";
  const std::string read = "01 04 00 03 07 0C ";
  const std::string rows[][2] = {
      {"01 20 FF FF 00 FF 10 08", i_am},
      {"01 00 10 08 0A 04 D2 1A 04 D2", i_am},
      {"01 00 10 08 09 00 1A 04 D1", ""},
      {"01 20 00 05 00 FF 10 08", ""},
      {"01 80 10 08", ""},
      {read + "0C 00 80 00 02 19 55", reply + "30 07 0C 0C 00 80 00 02 19 55 3E 44 41 AC 00 00 3F"},
      {read + "0C 02 3F FF FF 19 4B", reply + "30 07 0C 0C 02 00 04 D2 19 4B 3E C4 02 00 04 D2 3F"},
      {read + "0C 02 00 04 D2 19 46",
       reply + "30 07 0C 0C 02 00 04 D2 19 46 3E 75 07 00 61 72 63 6E 65 74 3F"},
      {read + "0C 02 00 04 D2 19 4C 29 00",
       reply + "30 07 0C 0C 02 00 04 D2 19 4C 29 00 3E 21 05 3F"},
      {read + "0C 02 00 04 D2 19 4C 29 05",
       reply + "30 07 0C 0C 02 00 04 D2 19 4C 29 05 3E C4 00 80 00 04 3F"},
      {read + "0C 02 00 04 D2 19 4C 29 06", reply + "50 07 0C 91 02 91 2A"},
      {read + "0C 00 80 00 05 19 55", reply + "50 07 0C 91 01 91 1F"},
      {read + "0C 00 80 00 01 19 01", reply + "50 07 0C 91 02 91 20"},
      {read + "0C 00 80 00 01 19 55 29 01", reply + "50 07 0C 91 02 91 32"},
      {read + "0C 00 80 00 01", reply + "60 07 05"},
      {read + "0C 00 80 00 01 19 55 00", reply + "60 07 07"},
      {"01 04 00 03 07 0F", reply + "60 07 09"},
      {"01 04 08 03 07 00 01 0C", reply + "71 07 04"},
      {"01 0D 00 05 01 2A 00 03 07 0F", "01 CD 82 82 03 01 21 00 05 01 2A FF 60 07 09"},
      {"01 04 00 03", ""},
  };
  Network network(false);
  Seat& gateway = network.gateway(1);
  network.peer(2, "bacnet", {{"device_instance", "1234"}, {"analog_value_2", 21.5}});
  network.form();
  for (const auto& row : rows) {
    gateway.tell(Seat::packets, "01 02 CD 82 82 03 " + row[0]);
    EXPECT_EQ(gateway.heard(), row[1].empty() ? "82 00" : "82 00, 81 02 " + row[1]) << row[0];
  }
}

TEST(ArcnetDecoding, EachMessageHasItsNameAndFields) {
  Network network;
  Seat& node = network.chip();
  const Protocol& packets = node.device().protocol(Seat::packets);
  const Protocol& host = node.device().protocol(Seat::host);
  const Protocol& line = network.bus.device().protocol(0);
  const auto in = Direction::to_device;
  const auto out = Direction::from_device;
  const std::tuple<const Protocol&, Direction, const char*, const char*> rows[] = {
      {packets, in, "01 02 AA", "send destination=2 length=1"},
      {packets, out, "81 02 01 AA", "received source=2 destination=1 length=1"},
      {packets, out, "82 03", "result result=too many NAKs"},
      {packets, out, "83", "reconfigured"},
      {packets, out, "FF 01 00", "error offset=256"},
      {host, in, "05 02 01 1E 03 04 00 08",
       "access operations=hardware reset, write command 1E (clear flags), read data x8"},
      {host, in, "05 01 09", "malformed offset=1 reason=there is no register 9"},
      {host, out, "80 91", "access read=91"},
      {host, out, "90 01", "interrupt line=asserted"},
      {line, out, "01 00 AA", "packet source=1 destination=0 length=1"},
  };
  for (const auto& [protocol, direction, frame, expected] : rows) {
    const Decoded decoded = protocol.decode(direction, hex(frame));
    std::string text = decoded.name;
    for (const auto& field : decoded.fields) text += concat(' ', field.first, '=', field.second);
    EXPECT_EQ(text, expected);
  }
  EXPECT_EQ(line.link_type, 7);
}

rc::Gen<Bytes> likely_bytes() {
  return rc::gen::container<Bytes>(rc::gen::weightedOneOf<std::uint8_t>(
      {{3, rc::gen::inRange<std::uint8_t>(0, 13)}, {1, rc::gen::arbitrary<std::uint8_t>()}}));
}

// Writes that parse, so that they reach the chip.
rc::Gen<Bytes> register_writes() {
  return rc::gen::exec([] {
    Bytes request;
    for (int count = *rc::gen::inRange(1, 6); count > 0; --count) {
      append(request, Bytes{2, *rc::gen::element<std::uint8_t>(0, 1, 1, 1, 2, 3, 4, 5, 6, 7),
                            *rc::gen::resize(100, rc::gen::arbitrary<std::uint8_t>())});
    }
    return request;
  });
}

RC_GTEST_PROP(ArcnetAnyInput, EachRequestGetsOneReplyAndTheRingRecovers, (bool keeps_delays)) {
  Network network(keeps_delays);
  Seat& chip = network.chip(1);
  Seat& gateway = network.gateway(2);
  network.peer(3, "bacnet");
  network.peer(4, "echo");
  for (int count = 0; count < 12; ++count) {
    const Bytes bytes = *rc::gen::oneOf(likely_bytes(), register_writes());
    chip.receive(Seat::host, Frame{.bytes = bytes});
    const std::string reply = chip.heard();
    RC_ASSERT(!reply.empty() && reply.find(',') == std::string::npos);
    gateway.receive(Seat::packets, Frame{.bytes = bytes});
    gateway.tell(Seat::packets, "01 03 CD 82 82 03 01 " + to_hex(*likely_bytes()));
    for (const Seat* seat : {&chip, &network.bus}) {
      for (const auto direction : {Direction::to_device, Direction::from_device}) {
        for (const PortId port : {Seat::packets, Seat::host}) {
          RC_ASSERT(!seat->Rig::device().protocol(port).decode(direction, bytes).name.empty());
        }
      }
    }
    network.advance(*rc::gen::element<Duration>(0ms, 1ms, 300ms));
  }
  chip.ask("05");
  network.advance(15s);
  RC_ASSERT(network.bus.get("ring") == "2 3 4");
  RC_ASSERT(network.idle());
}

RC_GTEST_PROP(ArcnetAnyFaults, EachSendGetsOneResultAndTheRingRecovers, (bool keeps_delays)) {
  Network network(keeps_delays);
  Seat& gateway = network.gateway(1);
  Seat* peer = &network.peer(253, "echo");
  network.peer(254, "full");
  network.peer(255);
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
    gateway.tell(Seat::packets, concat("01 ", *rc::gen::element("00", "FD", "FE", "FF"), " AA"));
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
