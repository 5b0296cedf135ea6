#include "server/wire/assembler.hpp"

#include <gmock/gmock.h>

namespace wirefarm {
namespace {

using namespace std::chrono_literals;

std::optional<Cut> never(ByteView /*pending*/, bool /*discarding*/) { return std::nullopt; }
const Protocol waits_50ms{Medium::stream, never, nullptr, 50ms};

class AssemblerTest : public testing::Test, public Assembler::Receiver {
 protected:
  const Protocol& protocol() const override { return waits_50ms; }
  void on_piece(Assembler& /*assembler*/, const ChunkInfo& /*info*/, ByteView /*bytes*/) override {
    ends.push_back(clock.now());
  }

  Clock clock;
  Assembler assembler{clock, *this};
  std::vector<Time> ends;
};

TEST_F(AssemblerTest, SilenceCountsFromWhenTheBytesArrivedThoughTheClockIsBehind) {
  assembler.add({}, Bytes{1}, 30ms);
  while (clock.step(1s)) continue;
  EXPECT_THAT(ends, testing::ElementsAre(80ms));
}

}  // namespace
}  // namespace wirefarm
