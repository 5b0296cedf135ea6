#include "server/wire/lane.hpp"

#include <gmock/gmock.h>

#include "server/wire/uart.hpp"

namespace wirefarm {
namespace {

using namespace std::chrono_literals;

class LaneTest : public testing::Test, public Lane::Receiver {
 protected:
  bool try_push(std::string_view text, Duration byte_time = 10ms, Duration delay = 0s,
                Slowdown::Order order = {}) {
    Chunk chunk{{}, {text.begin(), text.end()},        0s, byte_time,
                {}, {{.delay = delay, .order = order}}};
    return lane.push({&chunk, 1});
  }

  template <class... Arguments>
  void push(Arguments... arguments) {
    ASSERT_TRUE(try_push(arguments...));
  }

  std::string by(Time time) {
    while (clock.step(time)) continue;
    return delivered;
  }

  void on_chunk(const Chunk& /*chunk*/, ByteView bytes) override { delivered += as_text(bytes); }
  void on_progress() override {}

  Clock clock;
  Lane lane{clock, *this, true};
  std::string delivered;
};

TEST_F(LaneTest, ByteArrivesWhenItsLastBitHas) {
  push("ab");
  push("c");
  EXPECT_EQ(by(10ms - 1ns), "");
  EXPECT_EQ(by(10ms), "a");
  EXPECT_EQ(by(30ms - 1ns), "ab");
  EXPECT_EQ(by(30ms), "abc");
}

TEST_F(LaneTest, DelayedChunkHoldsUpAStreamButNotDatagrams) {
  push("a", 0s, 1s);
  push("b", 0s);
  push("c", 0s, 2s, Slowdown::Order::by_time);
  push("d", 0s);
  EXPECT_EQ(by(999ms), "");
  EXPECT_EQ(by(1s), "abd");
  EXPECT_EQ(by(2s), "abdc");
}

TEST_F(LaneTest, ReorderedChunkFollowsTheNextAtOnce) {
  push("a", 0s, 1s, Slowdown::Order::after_next);
  push("b", 0s);
  EXPECT_EQ(delivered, "ba");
}

TEST_F(LaneTest, HoldFinishesTheByteOnTheLineAndResumesAtTheRate) {
  push("abcd");
  by(15ms);
  lane.hold(true);
  EXPECT_EQ(by(1s), "ab");
  lane.hold(false);
  EXPECT_EQ(by(1010ms - 1ns), "ab");
  EXPECT_EQ(by(1020ms), "abcd");
}

TEST_F(LaneTest, JamGarblesOnlyTheBytesThatOverlapIt) {
  push("abcde");
  by(15ms);
  lane.jam(25ms);
  EXPECT_THAT(by(1s), testing::MatchesRegex("a[^b][^c]de"));
}

TEST_F(LaneTest, FullLaneRefusesInsteadOfGrowing) {
  push(std::string(Lane::max_bytes, 'x'));
  EXPECT_TRUE(lane.congested());
  EXPECT_FALSE(try_push("x"));
}

TEST_F(LaneTest, DiscardCountsOnlyTheBytesThatHadNotArrived) {
  push("abcd");
  push("ef");
  EXPECT_EQ(by(10ms), "a");
  EXPECT_EQ(lane.discard([](const Chunk&) { return true; }), 5);
  EXPECT_EQ(by(1s), "a");
}

TEST_F(LaneTest, ChunkOnTheLineGoesOnAtItsNewPace) {
  push("abcd", 1s);
  EXPECT_EQ(by(1s), "a");
  lane.amend([](Chunk& chunk) { chunk.byte_time = 100ms; });
  EXPECT_EQ(by(1100ms - 1ns), "a");
  EXPECT_EQ(by(1300ms), "abcd");
}

TEST(Uart, SmallRateErrorsAndStopBitsDoNotMatter) {
  EXPECT_FALSE(mismatch({}, {9600}));
  EXPECT_FALSE(mismatch({.baud = 9700, .stop_bits = 2}, {9600}));
  EXPECT_EQ(to_string(mismatch({.parity = Parity::even}, {9600}).value()), "9600 8E1");
}

// 0x55 is 0 10101010 1 on the line. At twice the rate each level is two bits: the start bit and
// 01100110 make 0x66 with a low stop bit, and the second character begins at the next falling edge.
TEST(Uart, ReceiverAtTwiceTheRateSeesEachBitTwice) {
  EXPECT_EQ(misread(Bytes{0x55}, {9600}, {9600}), Bytes{0x55});
  EXPECT_EQ(misread(Bytes{0x55}, {9600}, {19200}), (Bytes{0x00, 0xE6}));
  EXPECT_EQ(misread(Bytes{0xFF}, {9600}, {19200}), Bytes{0xFE});
}

TEST(Uart, WrongParityLosesTheCharacter) {
  EXPECT_EQ(misread(Bytes{0x41}, {9600, 8, Parity::odd}, {9600, 8, Parity::even}), Bytes{0x00});
}

}  // namespace
}  // namespace wirefarm
