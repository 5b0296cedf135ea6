#include <gmock/gmock.h>

#include "devices/core/error.hpp"
#include "server/journal/reader.hpp"
#include "server/unit/blueprint.hpp"

namespace wirefarm {
namespace {

const Identity amp{"amp-12", "sr", "line", {{"room", "lab"}}};
const Identity ring{.name = "ring", .is_bus = true};

TEST(Selector, NamesAreAlternativesAndLabelsMustAllHold) {
  for (const char* text : {"", "amp-12", "amp-*", "x, amp-1?", "room=lab", "room=l*,model=sr",
                           "bus=line", "floor!=2"}) {
    EXPECT_TRUE(Selector(text).matches(amp)) << text;
  }
  for (const char* text :
       {"amp", "line", "room=lab,model=ip71x", "room!=lab", "floor=*", "x,room=lab"}) {
    EXPECT_FALSE(Selector(text).matches(amp)) << text;
  }
  EXPECT_TRUE(Selector("line").covers(amp));
}

TEST(Selector, MalformedOrCostlyOnesAreRefused) {
  for (const char* text : {"=lab", "a,,b", "*a*a*a*a*a*a*a*a*b"})
    EXPECT_THROW(Selector{text}, Error) << text;
}

TEST(NaturalOrder, NumbersSortByValue) {
  std::vector<std::string> names{"b", "a-10", "a-9", "a", "a-100", "a-9x", "a-19", "a-x"};
  std::ranges::sort(names, NaturalOrder());
  EXPECT_THAT(names, testing::ElementsAre("a", "a-9", "a-9x", "a-10", "a-19", "a-100", "a-x", "b"));
}

class JournalTest : public testing::Test {
 protected:
  void record(int count, const Identity& owner = amp) {
    const auto place = std::make_shared<Place>(Place{std::make_shared<Identity>(owner)});
    for (int index = 0; index < count; ++index) journal.record(place, {{}, Bytes(1000)});
  }

  Loop loop;
  Journal journal{loop, 3500};
  JournalReader reader{loop, journal, {}, 0};
};

TEST_F(JournalTest, ReaderThatFellBehindIsToldHowManyItMissed) {
  record(10);
  EXPECT_THAT(reader.read(100), testing::ElementsAre(8, 9, 10));
  EXPECT_EQ(reader.take_missed(), 7U);
}

TEST_F(JournalTest, ABussEntryOutlastsAFloodAndTheGapsAroundItAreCounted) {
  record(2);
  record(1, ring);
  record(7);
  EXPECT_THAT(reader.read(1), testing::ElementsAre(3));
  EXPECT_EQ(reader.take_missed(), 2U);
  EXPECT_THAT(reader.read(100), testing::ElementsAre(9, 10));
  EXPECT_EQ(reader.take_missed(), 5U);
  EXPECT_EQ(journal.at(3).place->owner->name, "ring");
  EXPECT_EQ(journal.skip_back(8), 3U);
  EXPECT_EQ(journal.skip_back(2), 0U);
  journal.clear();
  EXPECT_EQ(journal.entry_count(), 0U);
}

TEST_F(JournalTest, BusesMayFillTheJournalButKeepOnlyHalfAgainstOthers) {
  record(10, ring);
  EXPECT_THAT(reader.read(100), testing::ElementsAre(8, 9, 10));
  record(10);
  EXPECT_THAT(JournalReader(loop, journal, {}, 0).read(100), testing::ElementsAre(10, 19, 20));
}

TEST_F(JournalTest, ClearedEntriesAreNotMissedAndNumbersGoOn) {
  record(2);
  journal.clear();
  record(1);
  EXPECT_THAT(reader.read(100), testing::ElementsAre(3));
  EXPECT_EQ(reader.take_missed(), 0U);
}

}  // namespace
}  // namespace wirefarm
