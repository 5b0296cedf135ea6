#include "devices/core/slip.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "tests/devices/rig.hpp"

namespace wirefarm::test {
namespace {

constexpr Protocol messages{Medium::messages};

using Pieces = std::vector<std::pair<FrameKind, Bytes>>;

// Everything but noise, whose pieces depend on how the stream was split.
Pieces frames_in(ByteView stream, std::size_t chunk = SIZE_MAX) {
  Pieces pieces;
  Framer framer;
  while (!stream.empty()) {
    const std::size_t size = std::min(chunk, stream.size());
    framer.add(stream.first(size));
    stream = stream.subspan(size);
    while (const auto piece = framer.next(messages)) {
      if (piece->kind != FrameKind::noise) pieces.emplace_back(piece->kind, to_bytes(piece->bytes));
    }
  }
  return pieces;
}

rc::Gen<Bytes> streams() {
  return rc::gen::container<Bytes>(rc::gen::element<std::uint8_t>(0xC0, 0xDB, 0xDC, 0xDD, 0, 7));
}

TEST(Slip, EndAndEscapeAreEscaped) {
  EXPECT_EQ(slip::encode(hex("01 C0 DB DC")), hex("C0 01 DB DC DB DD DC C0"));
  EXPECT_EQ(slip::decode(hex("C0 01 DB DC DB DD DC C0")), hex("01 C0 DB DC"));
}

TEST(Slip, LeadingEndIsOptionalAndEmptyMessagesAreSkipped) {
  EXPECT_EQ(frames_in(hex("01 C0 C0 C0 02 C0")),
            (Pieces{{FrameKind::whole, hex("01 C0")}, {FrameKind::whole, hex("C0 02 C0")}}));
}

TEST(Slip, IllegalEscapeIsCorrupt) {
  EXPECT_EQ(frames_in(hex("DB 01 C0")), (Pieces{{FrameKind::corrupt, hex("DB 01 C0")}}));
}

TEST(Slip, OversizedMessageIsReportedOnceAndTheNextOneWorks) {
  Bytes stream(3 * slip::max_wire_size, 0x55);
  append(stream, hex("C0 02 C0"));
  EXPECT_EQ(frames_in(stream, 1000),
            (Pieces{{FrameKind::oversized, Bytes(slip::max_wire_size, 0x55)},
                    {FrameKind::whole, hex("02 C0")}}));
}

RC_GTEST_PROP(Slip, AnySplitGivesTheSameFrames, ()) {
  const Bytes stream = *streams();
  RC_ASSERT(frames_in(stream, *rc::gen::inRange<std::size_t>(1, 9)) == frames_in(stream));
}

RC_GTEST_PROP(Slip, MessageAfterAnyGarbageArrives, ()) {
  Bytes stream = *streams();
  const Bytes message = *rc::gen::nonEmpty(streams());
  append(stream, slip::encode(message));
  const Pieces pieces = frames_in(stream);
  RC_ASSERT(pieces.back().first == FrameKind::whole);
  RC_ASSERT(slip::decode(pieces.back().second) == message);
}

}  // namespace
}  // namespace wirefarm::test
