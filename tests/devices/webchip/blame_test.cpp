// Who is blamed for a sequence number, and what a disturbance excuses.
#include "tests/devices/webchip/wire.hpp"

namespace wirefarm::test {
namespace {

const std::string other_id = "99 80 00 00 00 00 02 8B";
const std::string secret = ascii("SECRET1");
const std::string read_setpoint = "00" + ascii("setpoint") + "00";

std::string poll(ChipRig& chip, int number, const std::string& id = first_id) {
  return chip.tell(fmt::format("0{}{}", number % 8, read_setpoint), id);
}

TEST(WebchipSequence, NumberThatNeverAdvancesGetsAStaleReplyAndAFindingAfterTwoRetries) {
  ChipRig chip;
  chip.connect();
  for (int sending = 0; sending < 3; ++sending) poll(chip, 1);
  EXPECT_EQ(chip.take_findings(), Names{});
  chip.change({{"objects.setpoint", 7.0}});
  EXPECT_EQ(poll(chip, 1), "21 00 setpoint: 00 C8");
  EXPECT_EQ(chip.take_findings(), Names{"webchip.sequence_stuck"});
}

TEST(WebchipSequence, RetriesAfterADisturbanceAreExcusedUntilRepliesGetThroughAgain) {
  ChipRig chip;
  chip.connect();
  poll(chip, 1);
  chip.device().on_disturbance();
  for (const int number : {1, 2, 3, 4}) {
    for (int sending = 0; sending < 10; ++sending) poll(chip, number);
  }
  EXPECT_EQ(chip.take_findings(), Names{});
  for (const int number : {5, 6, 7, 7, 7, 7}) poll(chip, number);
  EXPECT_EQ(chip.take_findings(), Names{"webchip.sequence_stuck"});
}

TEST(WebchipSequence, OneCounterForALineOfAnyLengthGetsFreshRepliesAndNoFinding) {
  for (const int others : {1, 2, 7, 15}) {
    ChipRig chip;
    chip.connect();
    int number = 0;
    for (int round = 0; round < 5; ++round) {
      chip.change({{"objects.setpoint", static_cast<double>(round)}});
      EXPECT_EQ(poll(chip, ++number).substr(2), fmt::format(" 00 setpoint: 00 0{}", round))
          << others;
      for (int other = 0; other < others; ++other) poll(chip, ++number, other_id);
    }
    EXPECT_EQ(chip.take_findings(), Names{});
    poll(chip, number + 5);
    EXPECT_EQ(chip.take_findings(), Names{"webchip.sequence_gap"});
  }
}

TEST(WebchipSequence, RetryAfterAnotherChipsTurnIsStillARepeat) {
  ChipRig chip;
  chip.connect();
  poll(chip, 1);
  chip.change({{"objects.setpoint", 7.0}});
  poll(chip, 0, other_id);
  EXPECT_EQ(poll(chip, 1), "21 00 setpoint: 00 C8");
}

TEST(WebchipDisturbance, ExcusesOneGap) {
  ChipRig chip;
  chip.connect();
  chip.device().on_disturbance();
  poll(chip, 2);
  EXPECT_EQ(chip.take_findings(), Names{});
  poll(chip, 4);
  EXPECT_EQ(chip.take_findings(), Names{"webchip.sequence_gap"});
}

TEST(WebchipDisturbance, ExcusesWhatRestsOnTheChipsStateUntilTheNextContAndChangesNoReply) {
  const std::string first_part = "01 85 00" + secret + "00 00 80 00";
  const std::tuple<Names, bool, std::string> cases[] = {
      {{"01 1E 00", "02 04 00"}, false, "not_connected"},
      {{first_part, "02 05 00" + secret + "00 09 00"}, false, "bad_table"},
      {{first_part, "02 04 00"}, false, "load_interrupted"},
      {{first_part, first_part}, true, "sent_during_erase"},
      {{"01 01" + ascii("schedule") + "00" + to_hex(Bytes(60))}, false, "buffer_overrun"},
  };
  for (const auto& [requests, keeps_delays, finding] : cases) {
    SCOPED_TRACE(finding);
    ChipRig fooled({{"super_password", "SECRET1"s}}, keeps_delays);
    ChipRig aware({{"super_password", "SECRET1"s}}, keeps_delays);
    fooled.connect("SECRET1");
    fooled.device().on_disturbance();
    aware.device().on_disturbance();
    aware.connect("SECRET1");
    for (const std::string& request : requests)
      EXPECT_EQ(fooled.tell(request), aware.tell(request));
    EXPECT_EQ(fooled.take_findings(), Names{});
    EXPECT_EQ(aware.take_findings(), Names{"webchip." + finding});
  }
}

TEST(WebchipDisturbance, DoesNotExcuseATableThatIsWrongInItself) {
  ChipRig chip({{"super_password", "SECRET1"s}});
  chip.connect("SECRET1");
  chip.device().on_disturbance();
  chip.ask("05", "", secret + "00 00 12 34");
  EXPECT_EQ(chip.take_findings(), Names{"webchip.bad_table"});
}

}  // namespace
}  // namespace wirefarm::test
