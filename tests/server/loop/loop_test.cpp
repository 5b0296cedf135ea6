#include "server/loop/loop.hpp"

#include <gmock/gmock.h>

namespace wirefarm {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;

TEST(Clock, LateTimersStillSeeTheirOwnTimesInOrder) {
  Clock clock;
  std::vector<std::pair<char, Time>> runs;
  std::array<Timer, 3> timers;
  timers[0].start(clock, 2s, [&] { runs.emplace_back('a', clock.now()); });
  timers[1].start(clock, 1s, [&] { runs.emplace_back('b', clock.now()); });
  timers[2].start(clock, 2s, [&] { runs.emplace_back('c', clock.now()); });
  while (clock.step(10s)) continue;
  EXPECT_THAT(runs, ElementsAre(std::pair('b', 1s), std::pair('a', 2s), std::pair('c', 2s)));
  EXPECT_EQ(clock.now(), 10s);
}

TEST(Clock, RateScalesFromTheMomentItIsSet) {
  Clock clock;
  clock.set_rate(60, 5s);
  EXPECT_EQ(clock.target(6s), 65s);
  Timer timer;
  timer.start(clock, 125s, [] {});
  EXPECT_EQ(clock.next_wake(), 7s);
  clock.set_rate(0, 6s);
  EXPECT_EQ(clock.target(100s), 65s);
  EXPECT_EQ(clock.next_wake(), std::nullopt);
}

TEST(Clock, StopsAtTheEndOfTimeInsteadOfOverflowing) {
  Clock clock;
  clock.set_rate(Clock::max_rate, 0s);
  EXPECT_EQ(clock.target(std::chrono::years(1)), Clock::end_of_time);
}

TEST(Loop, AdvanceRunsAChainOfTimersLongerThanOneSlice) {
  Loop loop;
  loop.set_clock_rate(0);
  Timer timer;
  int ticks = 0;
  std::function<void()> tick = [&] { timer.start(loop.clock(), ++ticks * 1s, tick); };
  tick();
  loop.advance(1000s, [&] { loop.stop(); });
  loop.run();
  EXPECT_EQ(ticks, 1001);
  EXPECT_EQ(loop.now(), 1000s);
}

// A thousand timers are due at once, an hour ago. Input read meanwhile must not look that old.
TEST(Loop, TimersThatAreBehindLetInputInAndItArrivesAfterThem) {
  Loop loop;
  std::vector<Timer> timers(1000);
  std::size_t runs = 0;
  for (Timer& timer : timers) timer.start(loop.clock(), 1s, [&] { ++runs; });
  loop.clock().skip(1h);
  loop.post([&] {
    EXPECT_LT(runs, timers.size());
    EXPECT_EQ(loop.lag(), 100ms);
    loop.stop();
  });
  loop.run();

  while (runs < timers.size() || loop.now() < 1h) loop.poll();
  EXPECT_EQ(loop.lag(), 0ms);
}

TEST(Loop, TimerThatThrowsDoesNotTakeTheEventWithIt) {
  Loop loop;
  loop.set_clock_rate(0);
  Timer timer;
  timer.start(loop.clock(), 0s, [] { throw std::logic_error("on purpose"); });
  bool handled = false;
  loop.post([&] { handled = true; });
  loop.poll();
  EXPECT_TRUE(handled);
}

TEST(Loop, WorkThatDefersItselfForEverLetsOtherEventsIn) {
  struct Restless : Deferred {
    explicit Restless(Loop& loop) : loop(loop) {}
    void settle() override {
      ++rounds;
      loop.defer(*this);
    }
    Loop& loop;
    int rounds = 0;
  };
  Loop loop;
  Restless work(loop);
  loop.defer(work);
  loop.post([&] { loop.stop(); });
  loop.run();
  loop.cancel(work);
  EXPECT_GT(work.rounds, 1);
}

}  // namespace
}  // namespace wirefarm
