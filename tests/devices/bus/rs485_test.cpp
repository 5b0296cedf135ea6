#include "devices/bus/rs485.hpp"

#include "tests/devices/bus/bus_rig.hpp"
#include "tests/devices/webchip/wire.hpp"

namespace wirefarm::test {
namespace {

const Model line_model = rs485::model();
const Duration byte_time = LineSettings{}.byte_time();

// Not a WebChip: it sends back whatever it hears, at once.
class Parrot final : public Device {
 public:
  explicit Parrot(Context& context) : context_(context) {}

  const Protocol& protocol(PortId /*port*/) const override { return raw_bytes; }
  std::optional<LineSettings> line(PortId /*port*/) const override { return LineSettings{}; }
  void on_frame(PortId port, const Frame& frame) override {
    context_.send(port, to_bytes(frame.bytes), {});
  }

 private:
  Context& context_;
};

const Model parrot{.create = [](Context& context) -> std::unique_ptr<Device> {
  return std::make_unique<Parrot>(context);
}};

class Rs485 : public testing::Test {
 protected:
  BusRig::Node& add_chip(NamedValues properties = {}) {
    properties.merge(webchip_model().identity(line.nodes.size() + 1));
    return line.add(webchip_model(), properties);
  }

  BusRig line{line_model, {}, true};
};

TEST_F(Rs485, OnlyTheAddressedChipAnswersAndTheOthersOverhear) {
  add_chip();
  auto& other = add_chip();
  line.transmit(frame_to(first_id, "00 1F 00"));
  other.heard.clear();
  line.run(100ms);
  EXPECT_EQ(reply_in(line.take_bytes(0)), "20 1F : 40 40");
  EXPECT_EQ(reply_in(other.heard), "20 1F : 40 40");
  EXPECT_EQ(line.jammed_until, 0s);
  EXPECT_TRUE(line.idle());
}

TEST_F(Rs485, SenderIsHeardFromItsFirstByteToItsLast) {
  auto& sender = add_chip();
  auto& listener = add_chip();
  line.bus().on_transmit(sender, Bytes(10));
  line.run(byte_time - 1ns);
  EXPECT_FALSE(listener.bus_is_busy());
  line.run(1ns);
  EXPECT_TRUE(listener.bus_is_busy());
  EXPECT_FALSE(sender.bus_is_busy());
  line.run(9 * byte_time);
  EXPECT_FALSE(listener.bus_is_busy());
}

TEST_F(Rs485, OverlapIsJammedAndTheLineCarriesOneByteAtATime) {
  auto& first = add_chip();
  auto& second = add_chip();
  auto& listener = add_chip();
  line.bus().on_transmit(first, Bytes(10, 0x11));
  line.run(4 * byte_time);
  line.bus().on_transmit(second, Bytes(10, 0x22));
  line.run(1s);
  EXPECT_EQ(line.jammed_until, 10 * byte_time);
  EXPECT_EQ(line.take_bytes(0), hex("11 11 11 11 11 11 11 11 11 11 22 22 22 22"));
  EXPECT_EQ(line.events, Names{"collision"});
  ASSERT_FALSE(listener.heard.empty());
  EXPECT_NE(listener.heard[0], 0x11);
}

TEST_F(Rs485, OneSendersFramesFollowEachOtherUpToTheBacklog) {
  auto& sender = add_chip();
  for (int count = 0; count < 5; ++count) line.bus().on_transmit(sender, Bytes(1000));
  EXPECT_EQ(line.take_bytes(0).size(), 4000);
  EXPECT_EQ(line.events, Names{"overflow"});
}

TEST_F(Rs485, GatewayThatTalksOverAReplyLosesBothWithAFinding) {
  for (const Duration pause : {0ms, 10ms}) {
    auto& chip = add_chip();
    const std::string id = chip.properties().text("device_id");
    line.transmit(frame_to(id, "00 1F 00"));
    line.run(pause);
    line.transmit(frame_to(id, "01 1E 00"));
    EXPECT_GT(line.jammed_until, line.now() - 15ms);
    line.run(1s);
    EXPECT_EQ(line.take_findings(), Names{"rs485.talked_over_reply"});
    EXPECT_EQ(chip.properties().text("connection"), "ordinary");
  }
}

TEST_F(Rs485, OnlyThePromptFirstFrameAfterARequestIsAReplyToTalkOver) {
  auto& chip = add_chip();
  const Bytes unanswered = frame_to(first_id, "00 3F 00");
  const Bytes reply = frame_to(first_id, "20 1F 00 40 40");
  const auto talk_over = [&](Duration reply_delay, int copies) {
    line.run(reply_delay);
    for (int copy = 0; copy < copies; ++copy) line.bus().on_transmit(chip, reply);
    line.run(byte_time * (std::ssize(reply) * copies - 5));
    line.transmit(unanswered);
    line.run(1s);
    line.transmit(unanswered);
    return line.take_findings();
  };
  EXPECT_EQ(talk_over(0ms, 1), Names{}) << "nothing was asked";
  EXPECT_EQ(talk_over(600ms, 1), Names{"rs485.talked_over_reply"});
  EXPECT_EQ(talk_over(601ms, 1), Names{});
  EXPECT_EQ(talk_over(2ms, 2), Names{});
  EXPECT_EQ(line.events, Names(4, "collision"));
}

TEST_F(Rs485, BabblerBlocksTheLineAndTheGatewayIsNotBlamed) {
  auto& chip = add_chip();
  auto& babbler = add_chip();
  babbler.inject("babble");
  line.run(100ms);
  line.transmit(frame_to(first_id, "00 1F 00"));
  EXPECT_FALSE(chip.properties().boolean("registered"));
  EXPECT_EQ(line.take_findings(), Names{});

  babbler.clear_faults();
  line.run(100ms);
  line.take_sent();
  line.transmit(frame_to(first_id, "00 1F 00"));
  line.run(100ms);
  EXPECT_EQ(reply_in(line.take_bytes(0)), "20 1F : 40 40");
}

TEST_F(Rs485, ChipAtAnotherSpeedUnderstandsNothing) {
  add_chip({{"baud", 19200.0}});
  auto& slow = add_chip();
  EXPECT_EQ(line.bus().line(0)->baud, 19200);
  line.transmit(frame_to(all_ids, "00 1F 00"));
  EXPECT_EQ(slow.properties().text("connection"), "none");
  line.change({{"baud", 9600.0}});
  line.transmit(frame_to(all_ids, "00 1F 00"));
  EXPECT_EQ(slow.properties().text("connection"), "ordinary");
}

TEST_F(Rs485, SenderThatLosesPowerLeavesTheLine) {
  auto& sender = add_chip();
  line.bus().on_transmit(sender, Bytes(10));
  line.bus().on_leave(sender);
  EXPECT_EQ(line.jammed_until, 10 * byte_time);
  EXPECT_TRUE(line.idle());
  EXPECT_EQ(&line.bus().protocol(0), &raw_bytes);
}

// Returns how many rounds of DISV were spoilt by a collision.
int discover_63(bool keeps_delays) {
  BusRig line(line_model, {}, keeps_delays);
  for (int serial = 1; serial <= 63; ++serial) {
    line.add(webchip_model(), webchip_model().identity(serial));
  }
  std::set<std::string> found;
  int collisions = 0;
  for (int round = 0; round < 100 && found.size() < 63; ++round) {
    const Time start = line.now();
    line.transmit(frame_to(no_id, "00 10 00 00"));
    if (keeps_delays) line.run(550ms);
    const Bytes packet = packet_in(line.take_bytes(0));
    if (line.jammed_until > start || packet.empty()) {
      ++collisions;
      continue;
    }
    const std::string id = to_hex(ByteView(packet).subspan(4, 8));
    EXPECT_TRUE(found.insert(id).second);
    line.transmit(frame_to(id, "00 3F 00"));
  }
  EXPECT_EQ(found.size(), 63);
  return collisions;
}

TEST(Rs485Discovery, RealTimingFindsAllThroughSomeCollisions) { EXPECT_GT(discover_63(true), 0); }

TEST(Rs485Discovery, InstantTimingFindsOneInEachRound) { EXPECT_EQ(discover_63(false), 0); }

TEST(Rs485Members, DevicesThatAnswerEachOtherFallSilent) {
  BusRig line(line_model);
  line.add(parrot);
  line.transmit(hex("41"));
  EXPECT_EQ(line.take_bytes(0), hex("41"));
  line.add(parrot);
  line.transmit(hex("42"));
  EXPECT_EQ(line.take_bytes(0), Bytes(2 + 8, 0x42));
}

TEST_F(Rs485, AfterADisturbanceTalkingOverIsExcusedUntilThreeRepliesInARowAreWhole) {
  add_chip();
  const auto send = [&](int frames) {
    for (int count = 0; count < frames; ++count) line.transmit(frame_to(first_id, "00 1F 00"));
    line.run(1s);
    return line.take_findings();
  };
  line.bus().on_disturbance();
  for (const int frames : {2, 1, 1, 2, 1, 1, 1}) EXPECT_EQ(send(frames), Names{});
  EXPECT_EQ(send(2), Names{"rs485.talked_over_reply"});
}

}  // namespace
}  // namespace wirefarm::test
