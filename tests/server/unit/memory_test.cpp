#include "server/unit/memory.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

namespace wirefarm {
namespace {

const MemorySpec spec{"eeprom", "", 700};

void write_at_random(Memory& memory, Bytes& plain) {
  for (int left = *rc::gen::inRange(0, 4); left > 0; --left) {
    const auto offset = *rc::gen::resize(100, rc::gen::inRange<std::size_t>(0, spec.size));
    const auto size = *rc::gen::inRange<std::size_t>(0, spec.size - offset + 1);
    const Bytes bytes(size, *rc::gen::element<std::uint8_t>(0x00, 0x5A, 0xFF));
    memory.write(offset, bytes);
    std::ranges::copy(bytes, plain.data() + offset);
    RC_ASSERT(memory.read(offset, size) == bytes);
  }
}

TEST(Memory, OnlyPagesThatDifferAreChangesAndTheLastIsShort) {
  Memory before(spec);
  before.write(0, Bytes{1});
  Memory after = before;
  after.write(0, Bytes{1});
  after.write(300, Bytes{0xFF});
  after.write(699, Bytes{2});

  const auto changes = before.changes_to(after);
  ASSERT_EQ(changes.size(), 1U);
  EXPECT_EQ(changes[0].offset, 512U);
  EXPECT_EQ(changes[0].bytes.size(), 188U);
  EXPECT_EQ(changes[0].bytes.back(), 2);
}

RC_GTEST_PROP(Memory, CopiesStayApartAndChangesTurnOneIntoTheOther, ()) {
  Memory before(spec);
  Bytes plain_before(spec.size, 0xFF);
  write_at_random(before, plain_before);
  Memory after = before;
  Bytes plain_after = plain_before;
  write_at_random(after, plain_after);
  write_at_random(before, plain_before);
  RC_ASSERT(before.read(0, spec.size) == plain_before);
  RC_ASSERT(after.read(0, spec.size) == plain_after);

  for (const storage::Page& page : before.changes_to(after)) before.write(page.offset, page.bytes);
  RC_ASSERT(before.read(0, spec.size) == plain_after);
}

}  // namespace
}  // namespace wirefarm
