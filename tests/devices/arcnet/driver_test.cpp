// The built-in driver, its applications, and the messages of both ports.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "devices/core/error.hpp"
#include "tests/devices/arcnet/four_nodes.hpp"

namespace wirefarm::test {
namespace {

using namespace std::chrono_literals;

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
    for (const auto& field : decoded.fields)
      text += fmt::format(" {}={}", field.first, field.second);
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

}  // namespace
}  // namespace wirefarm::test
