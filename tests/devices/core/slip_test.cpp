#include "devices/core/slip.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "tests/devices/rig.hpp"

namespace wirefarm::test {
namespace {

const Protocol messages{Medium::messages};

rc::Gen<Bytes> streams() {
  return rc::gen::container<Bytes>(rc::gen::element<std::uint8_t>(0xC0, 0xDB, 0xDC, 0xDD, 0, 7));
}

TEST(Slip, EndAndEscapeAreEscaped) {
  EXPECT_EQ(slip::encode(hex("01 C0 DB DC")), hex("C0 01 DB DC DB DD DC C0"));
  EXPECT_EQ(slip::decode(hex("C0 01 DB DC DB DD DC C0")), hex("01 C0 DB DC"));
}

TEST(Slip, LeadingEndIsOptionalAndEmptyMessagesAreSkipped) {
  EXPECT_EQ(frames_in(messages, hex("01 C0 C0 C0 02 C0")),
            (Pieces{{FrameKind::whole, hex("01 C0")}, {FrameKind::whole, hex("C0 02 C0")}}));
}

TEST(Slip, IllegalEscapeIsCorrupt) {
  EXPECT_EQ(frames_in(messages, hex("DB 01 C0")), (Pieces{{FrameKind::corrupt, hex("DB 01 C0")}}));
}

TEST(Slip, OversizedMessageIsReportedOnceAndTheNextOneWorks) {
  Bytes stream(3 * slip::max_wire_size, 0x55);
  append(stream, hex("C0 02 C0"));
  EXPECT_EQ(frames_in(messages, stream, 1000),
            (Pieces{{FrameKind::oversized, Bytes(slip::max_wire_size, 0x55)},
                    {FrameKind::whole, hex("02 C0")}}));
}

RC_GTEST_PROP(Slip, AnySplitGivesTheSameFrames, ()) {
  const Bytes stream = *streams();
  RC_ASSERT(frames_in(messages, stream, *rc::gen::inRange<std::size_t>(1, 9)) ==
            frames_in(messages, stream));
}

RC_GTEST_PROP(Slip, MessageAfterAnyGarbageArrives, ()) {
  Bytes stream = *streams();
  const Bytes message = *rc::gen::nonEmpty(streams());
  append(stream, slip::encode(message));
  const Pieces pieces = frames_in(messages, stream);
  RC_ASSERT(pieces.back().first == FrameKind::whole);
  RC_ASSERT(slip::decode(pieces.back().second) == message);
}

}  // namespace
}  // namespace wirefarm::test
