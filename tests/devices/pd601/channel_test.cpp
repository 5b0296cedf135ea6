// Data mode: the buffers, their errors, flow control and reservation.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "tests/devices/pd601/bench.hpp"

namespace wirefarm::test {
namespace {

using namespace std::chrono_literals;

TEST(Pd601Output, OnlyTheCharactersOfTheStringAreSent) {
  Bench pd;
  EXPECT_EQ(pd.ask("01 01 00 10 00 02 48 69 FF FF"), "01 00");
  EXPECT_EQ(pd.line_output(), "Hi");
  EXPECT_EQ(pd.ask("01 07 00 10 00 FF" + repeat("41", 255)), "01 00");
  EXPECT_EQ(pd.line_output(), repeat("A", 255));
  EXPECT_TRUE(pd.rig.idle());
}

TEST(Pd601Output, CrLfFollowsEachElementEvenAnEmptyOne) {
  Bench pd({{"add_crlf", true}});
  pd.put("a");
  pd.put("");
  EXPECT_EQ(pd.line_output(), "a\r\n\r\n");
}

TEST(Pd601Output, AnElementKeepsItsPlaceUntilItHasLeft) {
  Bench pd({{"baudrate", "300"}}, true);
  for (int count = 0; count < 10; ++count) EXPECT_EQ(pd.put("abc"), "01 00");
  pd.wait(99ms);
  EXPECT_EQ(pd.put("x"), "01 05");
  EXPECT_EQ(pd.line_output(), "abc");
  pd.wait(1ms);
  EXPECT_EQ(pd.put("y"), "01 00");
  pd.wait(1s);
  EXPECT_EQ(pd.line_output(), repeat("abc", 9) + "y");
}

TEST(Pd601Data, FunctionsChoosesTheDirections) {
  const std::string rows[][4] = {{"disabled", "", "01 04", "pd601.wrong_mode"},
                                 {"pnet", "", "01 04", "pd601.wrong_mode"},
                                 {"data_in", "", "01 00 01 69", "pd601.wrong_mode"},
                                 {"data_out", "o", "01 04", ""},
                                 {"data_in_out", "o", "01 00 01 69", ""}};
  for (const auto& row : rows) {
    Bench pd({{"functions", row[0]}, {"element_size", "1"}});
    pd.put("o");
    pd.feed("i");
    EXPECT_EQ(pd.line_output(), row[1]) << row[0];
    EXPECT_EQ(pd.take_element(), row[2]) << row[0];
    EXPECT_EQ(pd.findings(), row[3]) << row[0];
  }
}

TEST(Pd601Data, FewerDataBitsLoseTheHighOnes) {
  Bench pd({{"data_bits", "5"}, {"element_size", "1"}});
  pd.put("\xFF");
  pd.feed("\xE1");
  EXPECT_EQ(pd.line_output(), "\x1F");
  EXPECT_EQ(pd.take_element(), "01 00 01 01");
}

TEST(Pd601Input, SizeOrStopCharEndsAnElementAndTheStopCharStays) {
  Bench pd({{"element_size", "3"}, {"end_on_stop_char", true}});
  pd.feed("abcd\re");
  EXPECT_EQ(pd.take_element(), "01 00 03 61 62 63");
  EXPECT_EQ(pd.take_element(), "01 00 02 64 0D");
  EXPECT_EQ(pd.take_element(), "01 04");
}

TEST(Pd601Input, WithNoRuleAnElementEndsAt255BytesAndNeedsLongLoad) {
  Bench pd;
  pd.feed(repeat("\r", 254));
  pd.wait(1h);
  EXPECT_EQ(pd.take_element(), "01 04");
  pd.feed("\r");
  EXPECT_EQ(pd.take_element(), "01 03");
  EXPECT_EQ(pd.ask("01 06 00 11 00 FF"), "01 03");
  EXPECT_EQ(pd.ask("01 06 00 11 00 00"), "01 00 FF" + repeat(" 0D", 255));
}

TEST(Pd601Input, APauseEndsAnElementToTheMillisecond) {
  Bench pd({{"end_on_pause", true}, {"pause", 0.0504}});
  pd.feed("a");
  pd.wait(49ms);
  pd.feed("b");
  pd.wait(49ms);
  EXPECT_EQ(pd.take_element(), "01 04");
  pd.wait(1ms);
  EXPECT_EQ(pd.take_element(), "01 00 02 61 62");
  EXPECT_TRUE(pd.rig.idle());
}

TEST(Pd601Input, BytesOnTheirWayAreNoPause) {
  Bench pd({{"end_on_pause", true}}, true);
  pd.feed("a");
  pd.rig.device().on_frame_start(Bench::serial, 500ms);
  pd.wait(500ms);
  pd.feed("b");
  pd.wait(100ms);
  EXPECT_EQ(pd.take_element(), "01 00 02 61 62");
}

TEST(Pd601Input, DynamicSizingGivesWhatHasComeAndStartsANewElement) {
  Bench pd({{"dynamic_size", true}, {"element_size", "2"}});
  EXPECT_EQ(pd.take_element(), "01 00 00");
  pd.feed("abc");
  EXPECT_EQ(pd.take_element(), "01 00 02 61 62");
  EXPECT_EQ(pd.take_element(), "01 00 01 63");
  pd.feed("de");
  EXPECT_EQ(pd.take_element(), "01 00 02 64 65");
}

TEST(Pd601Input, SimulationTakesWritesAndIgnoresTheLine) {
  Bench pd({{"simulation", true}, {"element_size", "1"}});
  pd.feed("x");
  for (int count = 0; count < 10; ++count) EXPECT_EQ(pd.ask("01 01 00 11 00 02 61 62"), "01 00");
  EXPECT_EQ(pd.ask("01 01 00 11 00 00"), "01 05");
  EXPECT_EQ(pd.take_element(), "01 00 02 61 62");
}

RC_GTEST_PROP(Pd601Input, AnySplitGivesTheSameElementsAndErrors, ()) {
  const auto stream = *rc::gen::container<std::string>(rc::gen::element('a', 'b', '\r', '\xC0'));
  const auto run = [&](std::size_t size) {
    Bench pd({{"end_on_stop_char", true}, {"element_size", "5"}, {"dynamic_size", true}});
    for (std::size_t at = 0; at < stream.size(); at += size) pd.feed(stream.substr(at, size));
    std::string seen = pd.errors() + pd.findings();
    for (int count = 0; count < 11; ++count) seen += pd.take_element();
    return seen;
  };
  RC_ASSERT(run(*rc::gen::inRange<std::size_t>(1, 20)) == run(stream.size()));
}

TEST(Pd601Errors, AnOverrunLosesTheNewBytesAndAReadClearsIt) {
  Bench pd({{"element_size", "2"}});
  pd.feed(repeat("ab", 10));
  EXPECT_EQ(pd.errors(), "01 00 00 00 00 00");
  pd.feed("xyz");
  EXPECT_EQ(pd.errors(), "01 00 40 00 40 00");
  EXPECT_EQ(pd.findings(), "pd601.overrun");
  EXPECT_TRUE(pd.rig.lines.cts) << "RTS stays active without Handshake";
  EXPECT_EQ(pd.take_element(), "01 00 02 61 62");
  EXPECT_EQ(pd.errors(), "01 00 40 00 00 00");
  for (int count = 0; count < 9; ++count) EXPECT_EQ(pd.take_element(), "01 00 02 61 62");
  EXPECT_EQ(pd.take_element(), "01 04");
}

TEST(Pd601Errors, ALineErrorABreakOrAFaultIsFlaggedUntilARead) {
  struct Row {
    std::function<void(Bench&)> cause;
    std::string errors;
    std::string element;
  };
  const auto with_fault = [](const char* name) {
    return [name](Bench& pd) {
      pd.rig.inject(name);
      pd.feed("a");
    };
  };
  const Row rows[] = {
      {[](Bench& pd) { pd.rig.receive(0, Frame{.bytes = as_bytes("a"), .line_error = true}); },
       "20", "01 00 01 61"},
      {[](Bench& pd) { pd.rig.device().on_lines(0, {.sending_break = true}); }, "20",
       "01 00 01 00"},
      {with_fault("parity_error"), "20", "01 00 01 60"},
      {with_fault("overrun"), "40", "01 04"},
  };
  for (const Row& row : rows) {
    Bench pd({{"element_size", "1"}});
    row.cause(pd);
    EXPECT_EQ(pd.errors(), "01 00 " + row.errors + " 00 " + row.errors + " 00");
    EXPECT_EQ(pd.take_element(), row.element);
    EXPECT_EQ(pd.errors(), "01 00 " + row.errors + " 00 00 00");
  }
}

TEST(Pd601Errors, ADeviceErrorMakesTheOtherBitsRandomWhileItLasts) {
  Bench pd;
  pd.rig.inject("device_error");
  pd.rig.act("reset");
  std::set<std::uint8_t> seen;
  for (int count = 0; count < 8; ++count) seen.insert(hex(pd.errors()).at(4));
  EXPECT_GT(seen.size(), 1);
  EXPECT_GE(*seen.begin(), 0x80);
  pd.rig.clear_faults();
  EXPECT_EQ(pd.errors(), "01 00 80 00 00 00");
}

TEST(Pd601Errors, ADeviceErrorOutlastsTheEndOfAnotherOfItsKind) {
  Bench pd;
  pd.rig.inject("device_error");
  pd.rig.device().on_fault_end("device_error");
  EXPECT_GE(hex(pd.errors()).at(4), 0x80);
}

TEST(Pd601Handshake, TheRegisterShowsTheInputsAndDrivesTheOutputs) {
  Bench pd;
  pd.rig.device().on_lines(Bench::serial, {.dtr = true, .rts = false});
  EXPECT_EQ(pd.ask("01 02 00 12 00 00"), "01 00 1B");
  pd.rig.change({{"dsr", false}, {"dcd", false}, {"ri", true}});
  EXPECT_EQ(pd.ask("01 03 00 12 00 FE"), "01 00");
  EXPECT_EQ(pd.rig.lines, DeviceLines{.cts = false});
  EXPECT_EQ(pd.ask("01 01 00 12 00 1D"), "01 00");
  EXPECT_EQ(pd.rig.lines, (DeviceLines{.dsr = false, .dcd = false}));
  EXPECT_EQ(pd.ask("01 02 00 12 00 00"), "01 00 21");
  EXPECT_EQ(pd.get("dtr"), "false");
}

TEST(Pd601Handshake, CtsHoldsBackOutputOnlyWithHandshake) {
  Bench careless({{"cts", false}});
  careless.put("a");
  EXPECT_EQ(careless.line_output(), "a");
  EXPECT_FALSE(careless.rig.output_held);

  Bench pd({{"cts", false}, {"handshake", true}});
  pd.put("a");
  pd.put("b");
  EXPECT_EQ(pd.line_output(), "");
  pd.rig.change({{"cts", true}});
  EXPECT_EQ(pd.line_output(), "ab");
}

TEST(Pd601Handshake, CtsStopsAnElementMidwayAndItResumes) {
  Bench pd({{"handshake", true}, {"baudrate", "300"}}, true);
  pd.put("abc");
  pd.wait(40ms);
  pd.rig.change({{"cts", false}});
  EXPECT_TRUE(pd.rig.output_held);
  EXPECT_TRUE(pd.rig.idle());
  pd.wait(1h);
  pd.rig.change({{"cts", true}});
  EXPECT_FALSE(pd.rig.output_held);
  pd.wait(59ms);
  EXPECT_EQ(pd.get("output_elements"), "1");
  pd.wait(1ms);
  EXPECT_EQ(pd.get("output_elements"), "0");
}

TEST(Pd601Handshake, CtsHoldsResponsesInPnetModeToo) {
  EXPECT_TRUE(Bench({{"functions", "pnet"}, {"handshake", true}, {"cts", false}}).rig.output_held);
}

TEST(Pd601Handshake, RtsIsInactiveExactlyWhileInputBufferIsFull) {
  Bench pd({{"handshake", true}, {"element_size", "2"}});
  pd.ask("01 01 00 12 00 02");
  pd.feed(repeat("a", 19));
  EXPECT_TRUE(pd.rig.lines.cts);
  pd.feed("a");
  EXPECT_FALSE(pd.rig.lines.cts);
  pd.take_element();
  EXPECT_TRUE(pd.rig.lines.cts);
}

TEST(Pd601Handshake, LoweringDtrWhileInputBufferIsFullLeavesRtsAsWritten) {
  Bench pd({{"handshake", true}, {"element_size", "1"}});
  pd.feed("0123456789");
  EXPECT_EQ(pd.ask("01 03 00 12 00 FD"), "01 00");
  pd.rig.change({{"handshake", false}});
  EXPECT_EQ(pd.ask("01 02 00 12 00 00"), "01 00 0D");
}

TEST(Pd601Reservation, OnlyTheTasThatReservesPresetsTheTimer) {
  Bench pd;
  EXPECT_EQ(pd.ask("01 05 00 1B 00"), "01 00 00");
  pd.wait(8s);
  EXPECT_EQ(pd.ask("01 05 00 1B 00"), "01 00 01");
  EXPECT_EQ(pd.ask("01 02 00 18 00 00"), "01 00 40 00 00 00");
  pd.rig.device().refresh();
  EXPECT_EQ(pd.get("reserve_timer"), "2");
  pd.wait(2s);
  EXPECT_EQ(pd.ask("01 02 00 1B 00 00"), "01 00 00");
  EXPECT_EQ(pd.errors(), "01 00 10 00 10 00");
  pd.ask("01 01 00 1B 00 00");
  EXPECT_EQ(pd.errors(), "01 00 10 00 00 00");
}

TEST(Pd601Reservation, OutputOrADirectWritePresetsTheTimer) {
  Bench pd({{"reservation", true}});
  pd.wait(9s);
  pd.put("a");
  EXPECT_EQ(pd.line_output(), "a") << "a reservation is advisory";
  EXPECT_EQ(pd.rig.next_timer(), 19s);
  pd.ask("01 01 00 18 00 3F 80 00 00");
  EXPECT_EQ(pd.rig.next_timer(), 10s);
  pd.ask("01 01 00 18 00 00 00 00 00");
  EXPECT_EQ(pd.get("reservation"), "false");
  EXPECT_EQ(pd.get("error_act"), "16");
}

TEST(Pd601Reservation, ATimerThatRunsOutAfterReleaseIsNoError) {
  Bench pd;
  pd.ask("01 05 00 1B 00");
  pd.ask("01 01 00 1B 00 00");
  pd.put("a");
  EXPECT_TRUE(pd.rig.idle());
  pd.wait(1min);
  EXPECT_EQ(pd.errors(), "01 00 00 00 00 00");
}

TEST(Pd601Reservation, ThePropertyReservesAndReleases) {
  Bench pd;
  pd.rig.change({{"reservation", true}});
  EXPECT_EQ(pd.rig.next_timer(), 10s);
  pd.rig.change({{"reservation", false}});
  EXPECT_EQ(pd.ask("01 05 00 1B 00"), "01 00 00");
}

TEST(Pd601Reservation, APlainWriteReservesWithoutTheTimerAndGetsAFinding) {
  Bench pd;
  pd.ask("01 01 00 1B 00 01");
  EXPECT_EQ(pd.findings(), "pd601.reserved_without_tas");
  EXPECT_EQ(pd.ask("01 05 00 1B 00"), "01 00 01");
  EXPECT_TRUE(pd.rig.idle());
}

}  // namespace
}  // namespace wirefarm::test
