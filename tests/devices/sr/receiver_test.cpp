// The rules around the commands: framing, feedback, standby, timers, faults and decoding.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "devices/sr/commands.hpp"
#include "tests/devices/sr/amp.hpp"

namespace wirefarm::test {
namespace {

using namespace std::chrono_literals;

TEST(SrFraming, OddInputGetsItsAnswerAndFindingsWholeOrByteByByte) {
  const std::string rows[][3] = {
      {"@PWR:?\r\n@AMT:?\r\n", "@PWR:2\r@AMT:1\r", ""},
      {"junk@PWR:?\r", "@PWR:2\r", "sr.stray_bytes"},
      {"PWR:?\r\nPWR:?\r\n", "@\x15\r@\x15\r", "sr.stray_bytes sr.stray_bytes"},
      {"\r@PWR:?\r", "@\x15\r@PWR:2\r", "sr.stray_bytes"},
      {"@" + std::string(40, 'A') + "\rPWR:?\r", "@\x15\r@\x15\r",
       "sr.overlong_frame sr.stray_bytes"},
      {"@VOL:0-@PWR:?\r", "@PWR:2\r", "sr.unfinished_frame"},
      {"@PWR:" + std::string(26, '1') + "\r", "@\x15\r", "sr.bad_value"},
      {"@PWR:" + std::string(27, '1') + "\r", "@\x15\r", "sr.overlong_frame"},
      {"@" + std::string(999, 'A') + "\r\n@PWR:?\r", "@\x15\r@PWR:2\r", "sr.overlong_frame"},
  };
  for (const auto& row : rows) {
    for (const std::size_t size : {row[0].size(), std::size_t{1}}) {
      Amp amp;
      std::string heard;
      for (std::size_t at = 0; at < row[0].size(); at += size) {
        heard += amp.ask(row[0].substr(at, size));
      }
      EXPECT_EQ(heard, row[1]) << row[0];
      EXPECT_EQ(amp.findings(), row[2]) << row[0];
    }
  }
}

TEST(SrFraming, OnlyTheLineThatADisturbanceMayHaveTornIsForgiven) {
  const std::string rows[][4] = {
      {"L:?\r", "@\x15\r", "sr.stray_bytes"},
      {"@VO@PWR:?\r", "@PWR:2\r", "sr.unfinished_frame"},
  };
  for (const auto& row : rows) {
    Amp amp;
    amp.rig.device().on_disturbance();
    EXPECT_EQ(amp.ask(row[0]), row[1]);
    EXPECT_EQ(amp.findings(), "");
    EXPECT_EQ(amp.ask(row[0]), row[1]);
    EXPECT_EQ(amp.findings(), row[2]);
  }
}

TEST(SrFraming, ADisturbanceExcusesNoWrongFrame) {
  Amp amp;
  amp.rig.device().on_disturbance();
  amp.ask("@VOL:9\rVOL:1\r");
  EXPECT_EQ(amp.findings(), "sr.bad_value sr.stray_bytes");
}

TEST(SrTransactions, AFrameBeforeTheAnswerIsAnsweredAndIsAFinding) {
  Amp amp;
  amp.rig.receive(0, test::hasty(as_bytes("@PWR:?\r")));
  EXPECT_EQ(amp.heard(), "@PWR:2\r");
  EXPECT_EQ(amp.findings(), "sr.sent_before_answer");
  EXPECT_EQ(amp.rig.device().protocol(0).patience, 500ms);
}

TEST(SrTransactions, TheHostNeedNotWaitForAPushOrAnLfBehindTheAnswer) {
  const auto awaited = [](const char* feedback, bool crlf) {
    Amp amp({{"feedback", feedback}}, true);
    if (crlf) amp.rig.inject("crlf");
    amp.rig.receive(0, as_bytes("@SRC:H\r"));
    std::vector<bool> flags;
    for (const test::Sent& sent : amp.rig.take_sent()) flags.push_back(sent.delivery.awaited);
    return flags;
  };
  EXPECT_EQ(awaited("0", false), std::vector{true});
  EXPECT_EQ(awaited("0", true), std::vector{false});
  const std::vector<bool> with_pushes = awaited("15", false);
  ASSERT_GT(with_pushes.size(), 1U);
  EXPECT_TRUE(with_pushes[0]);
  EXPECT_EQ(std::ranges::count(with_pushes, true), 1);
}

// Each frame that the wire input causes, with who hears it and after how long.
std::string deliveries(Amp& amp, std::string_view wire) {
  const Peer asker{.endpoint = 7};
  amp.rig.receive(0, as_bytes(wire), asker);
  std::vector<std::string> lines;
  for (const Sent& sent : amp.rig.take_sent()) {
    const char* hearer = !sent.delivery.to           ? " all "
                         : sent.delivery.to == asker ? " asker "
                                                     : " ? ";
    lines.push_back(fmt::format("{}{}{}", trim(as_text(sent.bytes)), hearer,
                                format_duration(sent.delivery.after)));
  }
  return join(lines);
}

TEST(SrFeedback, OnlyARealChangeInAnEnabledLayerGoesToEveryone) {
  Amp amp;
  EXPECT_EQ(deliveries(amp, "@VOL:1\r"), "@VOL:-39 asker 0s");
  EXPECT_EQ(deliveries(amp, "@AST:1\r"), "@AST:1 asker 0s");
  EXPECT_EQ(deliveries(amp, "@VOL:0-20\r"), "@VOL:-20 all 0s");
  EXPECT_EQ(deliveries(amp, "@VOL:0-20\r"), "@VOL:-20 asker 0s");
  EXPECT_EQ(deliveries(amp, "@VOL:?\r"), "@VOL:-20 asker 0s");
  EXPECT_EQ(deliveries(amp, "@SUR:01\r"), "@SUR:1 asker 0s");
  EXPECT_EQ(deliveries(amp, "@HFS:1\r"), "@SRC:11 all 0s");
  EXPECT_EQ(deliveries(amp, "@VOL:9\r"), "@\x15 asker 0s");
  EXPECT_EQ(deliveries(amp, "VOL:1\r"), "@\x15 asker 0s");
}

TEST(SrFeedback, SideEffectsFollowTheAnswerAndShareItsDelay) {
  Amp amp({{"feedback", "15"}}, true);
  EXPECT_EQ(deliveries(amp, "@SRC:H\r"), "@SRC:2H all 10ms, @TFQ:00520 all 10ms, @TMD:0 all 10ms");
}

TEST(SrFeedback, AZoneReportsTheSharedTunerWhileItIsOn) {
  Amp amp({{"feedback", "4"}, {"zone_a_power", true}});
  EXPECT_EQ(amp.ask("@TFQ:1\r"), "@TFQ:08760\r@MTF:08760\r");
  EXPECT_EQ(amp.ask("@MPW:1\r@TFQ:1\r"), "@MPW:1\r@TFQ:08770\r");
}

TEST(SrStandby, OnlyPowerFeedbackZonesAndRequestsWork) {
  Amp amp({{"power", false}});
  EXPECT_EQ(amp.ask("@VOL:1\r@MEM:0\r@TFQ:1\r"), "@\x15\r@\x15\r@\x15\r");
  EXPECT_EQ(amp.ask("@VOL:?\r@AST:2\r@MVL:1\r@PWR:2\r"), "@VOL:-40\r@AST:2\r@MVL:-39\r@PWR:2\r");
  EXPECT_EQ(amp.findings(), "");
}

TEST(SrStandby, EconomyIsSilentUntilSwitchedOnFromOutside) {
  Amp amp({{"standby_mode", "economy"}, {"feedback", "1"}});
  EXPECT_EQ(amp.ask("@PWR:1\r"), "@PWR:1\r");
  EXPECT_EQ(amp.ask("@PWR:2\r@PWR:?\r@bad\rstray\r"), "");
  EXPECT_EQ(amp.set({{"mute", true}}), "");
  EXPECT_EQ(amp.set({{"power", true}}), "@PWR:2\r");
  EXPECT_EQ(amp.ask("@AMT:?\r"), "@AMT:2\r");
}

TEST(SrPowerLoss, SettingsAndPresetsSurviveButFeedbackAndSleepDoNot) {
  Amp amp;
  amp.ask("@VOL:0-20\r@MEM:0\r@TFQ:1\r@AST:F\r@SLP:0010\r");
  amp.rig.power_cycle();
  EXPECT_TRUE(amp.rig.idle());
  EXPECT_EQ(amp.ask("@VOL:?\r@AST:?\r@SLP:?\r@TPR:001\r@TFQ:?\r"),
            "@VOL:-20\r@AST:0\r@SLP:000\r@TPR:01\r@TFQ:08750\r");
}

TEST(SrSleep, ItCountsMinutesAndEndsExactlyOnTime) {
  Amp amp({{"feedback", "3"}});
  EXPECT_TRUE(amp.rig.idle());
  amp.ask("@SLP:0002\r");
  EXPECT_EQ(amp.wait(1min - 1ns), "");
  EXPECT_EQ(amp.wait(1ns), "@SLP:001\r");
  EXPECT_EQ(amp.wait(1min - 1ns), "");
  EXPECT_EQ(amp.get("sleep"), "1");
  EXPECT_EQ(amp.wait(1ns), "@PWR:1\r@SLP:000\r");
  EXPECT_TRUE(amp.rig.idle());
}

TEST(SrSleep, TheSameTimeAgainRestartsItAndOtherCommandsDoNot) {
  Amp amp;
  amp.ask("@SLP:0001\r");
  amp.wait(30s);
  amp.ask("@SLP:0001\r");
  amp.wait(59s);
  EXPECT_EQ(amp.ask("@PWR:2\r@SLP:?\r"), "@PWR:2\r@SLP:001\r");
  amp.wait(1s);
  EXPECT_EQ(amp.get("power"), "false");
}

TEST(SrSleep, CancellingOrSwitchingOffStopsIt) {
  for (const char* wire : {"@SLP:1\r", "@SLP:0000\r", "@PWR:1\r"}) {
    Amp amp({{"sleep", "10"}});
    EXPECT_FALSE(amp.rig.idle());
    amp.ask(wire);
    EXPECT_TRUE(amp.rig.idle()) << wire;
    EXPECT_EQ(amp.get("sleep"), "0");
  }
}

TEST(SrSleep, EachZoneHasItsOwn) {
  Amp amp({{"profile", "sr8002"}, {"feedback", "1"}});
  amp.set({{"zone_a_power", true}, {"zone_a_sleep", "120"}});
  amp.ask("@MPW=2\r@MSL=0020\r");
  EXPECT_EQ(amp.wait(20min), "@MPW=1\r");
  EXPECT_EQ(amp.wait(100min), "@MPW:1\r");
  EXPECT_EQ(amp.get("power"), "true");
}

constexpr std::string_view two_presets =
    "@TPR:003\r@TFQ:009810\r@MEM:0\r@TPR:050\r@TFQ:1\r@MEM:0\r";

TEST(SrTuner, AScanPlaysEachStoredPresetOnce) {
  Amp amp({{"feedback", "6"}});
  amp.ask(two_presets);
  EXPECT_EQ(amp.rig.read(0, 4, 2), hex("26 52"));
  EXPECT_EQ(amp.ask("@TPR:3\r"), "@TPR:03\r@TFQ:09810\r");
  EXPECT_EQ(amp.wait(5s), "@TFQ:09820\r@TPR:50\r");
  EXPECT_EQ(amp.wait(5s), "");
  EXPECT_TRUE(amp.rig.idle());
}

TEST(SrTuner, StopTuningOrStandbyEndsAScan) {
  for (const char* wire : {"@TPR:4\r", "@TFQ:1\r", "@TPR:1\r", "@SRC:H\r", "@PWR:1\r"}) {
    Amp amp;
    amp.ask(fmt::format("{}@TPR:3\r@VOL:1\r", two_presets));
    EXPECT_FALSE(amp.rig.idle());
    amp.ask(wire);
    EXPECT_TRUE(amp.rig.idle()) << wire;
  }
}

TEST(SrTuner, TheSecondHasItsOwnScanAndKeepsItsPresets) {
  Amp amp({{"profile", "sr9600"}});
  amp.ask("@TPR*004\r@MEM*0\r@TPR*009\r@TFQ*000600\r@MEM*0\r");
  amp.rig.power_cycle();
  EXPECT_EQ(amp.ask("@AST:2\r@TPR*3\r"), "@AST:2\r@TPR*04\r@TMD*2\r");
  EXPECT_EQ(amp.ask("@TPR:1\r"), "@TPR:02\r");
  EXPECT_EQ(amp.wait(5s), "@TPR*09\r@TMD*0\r");
  amp.ask("@PWR:1\r");
  EXPECT_TRUE(amp.rig.idle());
}

TEST(SrTuner, ASatellitePresetIsMarkedAndIsEmptyWhereThereIsNoSatellite) {
  Amp amp;
  amp.ask("@SRC:J\r@TFQ:000007\r@MEM:0\r@SRC:G\r");
  EXPECT_EQ(amp.rig.read(0, 0, 2), hex("40 07"));
  amp.set({{"profile", "sr8500"}});
  amp.ask("@TPR:3\r");
  EXPECT_TRUE(amp.rig.idle());
}

TEST(SrTuner, ThePanelRecallsAPresetAndADamagedOneIsEmpty) {
  Amp amp({{"source", "tuner"}});
  amp.rig.write(0, 2, hex("03 E8 12 34"));
  amp.set({{"tuner_preset", "2"}});
  amp.set({{"tuner_preset", "3"}});
  EXPECT_EQ(amp.ask("@TFQ:?\r@SRC:?\r"), "@TFQ:01000\r@SRC:2H\r");
}

TEST(SrTuner, AFailedMemoryGivesNakUnlessThereIsNothingToWrite) {
  Amp amp;
  amp.rig.memory_fails = true;
  EXPECT_EQ(amp.ask("@MEM:0\r@CLR:0\r"), "@\x15\r@\x06\r");
  EXPECT_EQ(amp.findings(), "");
}

TEST(SrFaults, EachChangesTheAnswerUnderInstantTiming) {
  const std::string rows[][4] = {
      {"spurious_nak", "@VOL:1\r", "@\x15 asker 0s", "-40"},
      {"ack_for_status", "@VOL:1\r", "@\x06 asker 0s, @VOL:-39 all 0s", "-39"},
      {"ack_for_status", "@VOL:?\r", "@\x06 asker 0s", "-40"},
      {"push_before_answer", "@AMT:?\r", "@VOL:-40 all 0s, @AMT:1 asker 0s", "-40"},
      {"push_before_answer", "@VOL:?\r", "@PWR:2 all 0s, @VOL:-40 asker 0s", "-40"},
      {"late_answer", "@VOL:1\r", "@VOL:-39 all 500ms", "-39"},
      {"swap_sur_thx", "@THX:?\r@SUR:?\r", "@SUR:0 asker 0s, @THX:0 asker 0s", "-40"},
      {"swap_sur_thx", "@THX:5\r", "@THX:e asker 0s", "-40"},
  };
  for (const auto& row : rows) {
    Amp amp({{"feedback", "1"}});
    amp.rig.inject(row[0]);
    EXPECT_EQ(deliveries(amp, row[1]), row[2]) << row[0];
    EXPECT_EQ(amp.get("volume"), row[3]) << row[0];
    EXPECT_EQ(amp.findings(), "");
  }
}

TEST(SrFaults, ALateAnswerTakesTheTimeGiven) {
  Amp amp({}, true);
  amp.rig.inject("late_answer", {{"time", "2s"}});
  EXPECT_EQ(deliveries(amp, "@PWR:?\r"), "@PWR:2 asker 2s");
}

TEST(SrFaults, CrLfEndsAnswersAndPushes) {
  Amp amp({{"feedback", "1"}});
  amp.rig.inject("crlf");
  EXPECT_EQ(amp.ask("@PWR:?\r"), "@PWR:2\r\n");
  EXPECT_EQ(amp.set({{"mute", true}}), "@AMT:2\r\n");
}

TEST(SrFaults, DeafnessStartsAtWakingAndLastsTheTimeGiven) {
  Amp amp;
  amp.rig.inject("deaf_after_wake", {{"time", "3s"}});
  EXPECT_EQ(amp.ask("@PWR:2\r@PWR:1\r@PWR:2\r@VOL:1\r"), "@PWR:2\r@PWR:1\r@PWR:2\r");
  amp.wait(3s - 1ns);
  EXPECT_EQ(amp.ask("@VOL:?\rstray\r"), "");
  amp.wait(1ns);
  EXPECT_EQ(amp.ask("@VOL:?\r"), "@VOL:-40\r");
}

std::string decoded(Direction direction, std::string_view frame) {
  static const Amp amp;
  const Decoded result = amp.rig.device().protocol(0).decode(direction, as_bytes(frame));
  std::string text = result.name;
  for (const auto& field : result.fields) text += fmt::format(" {}={}", field.first, field.second);
  return text;
}

TEST(SrDecoder, CommandsAreNamedAndExplained) {
  const std::string_view rows[][2] = {
      {"@VOL:0-20\r", "VOL value=0-20 zone=main volume=-20"},
      {"@VOL:1\r", "VOL value=1 zone=main volume=up"},
      {"@PWR:?\r", "PWR value=? zone=main"},
      {"@PWR:0\r", "PWR value=0 zone=main power=toggle"},
      {"@MSC=M\r", "MSC value=M zone=b zone_b_source=blu_ray"},
      {"@SRC:J\r", "SRC value=J zone=main source=xm"},
      {"@MTF#009810\r", "MTF value=009810 zone=b fm_2_frequency=98100"},
      {"@XYZ:\x1B\r", "XYZ value=\\x1B"},
      {"@PWR", "malformed"},
  };
  for (const auto& row : rows) EXPECT_EQ(decoded(Direction::to_device, row[0]), row[1]);
}

TEST(SrDecoder, AnswersAreNamedAndExplained) {
  const std::string_view rows[][2] = {
      {"@\x06\r", "ACK"},
      {"@\x15\r\n", "NAK"},
      {"@VOL:-155\r", "VOL value=-155 zone=main volume=-15.5"},
      {"@MVL:-ZZ\r", "MVL value=-ZZ zone=a zone_a_volume=-inf"},
      {"@SRC:9C\r", "SRC value=9C zone=main video_source=aux1 source=cd"},
      {"@DCT:21\r", "DCT value=21 zone=main trigger_1=true trigger_2=false"},
      {"@TFQ:09810\r", "TFQ value=09810 zone=main fm_frequency=98100"},
      {"@SLP:030\r", "SLP value=030 zone=main sleep=30"},
      {"@CAT:207\r", "CAT value=207 zone=main category_search=true category_number=7"},
      {"@CHL:B-10\r", "CHL value=B-10 zone=main level_subwoofer=-10"},
      {"@AST:F\r", "AST value=F zone=main feedback=15"},
  };
  for (const auto& row : rows) EXPECT_EQ(decoded(Direction::from_device, row[0]), row[1]);
}

// Frames with real names and likely values, among any bytes at all.
rc::Gen<std::string> fragments() {
  const auto frame = rc::gen::exec([] {
    const sr::Command& command =
        sr::commands()[*rc::gen::resize(100, rc::gen::inRange(0UL, sr::commands().size()))];
    const auto letter = rc::gen::elementOf(std::string("00011223456?-+ ZBFGHJKL"));
    const auto value =
        *rc::gen::container<std::string>(*rc::gen::element(1, 1, 1, 2, 3, 4), letter);
    return fmt::format("@{}{}{}\r", command.name, command.separator, value);
  });
  return rc::gen::oneOf(frame, frame, rc::gen::arbitrary<std::string>(),
                        rc::gen::element<std::string>("@", "\r", "\n"));
}

std::string any_stream() {
  return join(*rc::gen::container<std::vector<std::string>>(fragments()), "");
}

Amp talkative(std::string_view profile) {
  return Amp({{"profile", std::string(profile)}, {"feedback", "15"}});
}

std::string_view any_profile() { return (*rc::gen::elementOf(sr::profiles)).name; }

RC_GTEST_PROP(SrAnyInput, AnySplitGivesTheSameOutputAndFindings, ()) {
  const std::string_view profile = any_profile();
  const std::string stream = any_stream();
  Amp whole = talkative(profile);
  Amp pieces = talkative(profile);
  std::string heard;
  for (std::size_t at = 0, size = 0; at < stream.size(); at += size) {
    size = *rc::gen::inRange<std::size_t>(1, 40);
    heard += pieces.ask(stream.substr(at, size));
  }
  RC_ASSERT(heard == whole.ask(stream));
  RC_ASSERT(pieces.findings() == whole.findings());
}

RC_GTEST_PROP(SrAnyInput, TheNextGoodFrameWorksAndTheStateStaysValid, ()) {
  Amp amp = talkative(any_profile());
  amp.ask(any_stream());
  RC_ASSERT(amp.ask("@RSV:?\r") == "@RSV:01\r");
  sr_model().validate(amp.rig.properties());
  amp.wait(2h);
  RC_ASSERT(amp.rig.idle());
}

RC_GTEST_PROP(SrAnyInput, TheDecoderGivesPrintableText, ()) {
  const std::string frame = *fragments();
  for (const Direction direction : {Direction::to_device, Direction::from_device}) {
    const std::string text = decoded(direction, frame);
    RC_ASSERT(!text.empty() && printable(text) == text);
  }
}

}  // namespace
}  // namespace wirefarm::test
