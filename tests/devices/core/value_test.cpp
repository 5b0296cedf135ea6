#include "devices/core/value.hpp"

#include <gmock/gmock.h>

#include "devices/core/error.hpp"
#include "devices/core/random.hpp"
#include "devices/core/text.hpp"
#include "devices/core/values.hpp"

namespace wirefarm {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using testing::ThrowsMessage;

void expect_refused(const ValueSpec& spec, const Value& given, const std::string& reason) {
  EXPECT_THAT([&] { coerce(spec, given); }, ThrowsMessage<Error>(HasSubstr(reason)));
}

TEST(Coerce, IntegerTakesDecimalHexAndWholeDoubles) {
  const ValueSpec spec = integer_value("n", "", 0, -5, 300);
  EXPECT_EQ(coerce(spec, "010"), Value(std::int64_t{10}));
  EXPECT_EQ(coerce(spec, " +7 "), Value(std::int64_t{7}));
  EXPECT_EQ(coerce(spec, "0xFF"), Value(std::int64_t{255}));
  EXPECT_EQ(coerce(spec, 3.0), Value(std::int64_t{3}));
  for (const char* bad : {"301", "-6", "1.5", "", "nan", "1,5", "0x-1", "+-1"}) {
    expect_refused(spec, bad, "n takes a whole number from -5 to 300");
  }
}

TEST(Coerce, NumberKeepsToItsStepAndItsWords) {
  ValueSpec spec = number_value("volume", "", 0, -71, 18, "dB");
  spec.step = 0.5;
  spec.choices = {"-inf"};
  EXPECT_EQ(coerce(spec, "-15.5"), Value(-15.5));
  EXPECT_EQ(coerce(spec, "-INF"), Value("-inf"));
  expect_refused(spec, "-15.2", "-71 to 18 dB in steps of 0.5, or -inf, not '-15.2'");
}

TEST(Coerce, TextOfDigitsStaysAsTypedAndANumberIsRefused) {
  const ValueSpec spec = text_value("id", "", "", 4);
  EXPECT_EQ(coerce(spec, "007"), Value("007"));
  expect_refused(spec, 7.0, "put the value in quotes");
  expect_refused(spec, "12345", "up to 4 bytes");
  expect_refused(spec, "\xE9", "not valid UTF-8");
}

TEST(Coerce, SecretIsNotRepeatedInTheRefusal) {
  ValueSpec spec = text_value("password", "", "", 4);
  spec.access = Access::write_only;
  EXPECT_THAT([&] { coerce(spec, "hunter2"); }, ThrowsMessage<Error>(Not(HasSubstr("hunter2"))));
}

TEST(Coerce, ChoiceForgivesCaseAndSuggestsTheNearest) {
  const ValueSpec spec = choice_value("source", "", "dvd", {"dvd", "blu_ray", "off"});
  EXPECT_EQ(coerce(spec, "Blu-Ray"), Value("blu_ray"));
  EXPECT_EQ(coerce(spec, false), Value("off"));
  expect_refused(spec, "dvx", "did you mean 'dvd'?");
  expect_refused(spec, "gramophone", "choose from dvd, blu_ray, off");
}

TEST(Coerce, BytesAndDurationsGetOneSpelling) {
  EXPECT_EQ(coerce(bytes_value("b", "", 4), "0a:ff00"), Value("0A FF 00"));
  expect_refused(bytes_value("b", "", 4), "0AF", "bytes in hexadecimal");
  EXPECT_EQ(coerce(duration_value("d", "", 0s), "1.5s"), Value("1500ms"));
}

TEST(Duration, NeedsAUnitAndHasALimit) {
  EXPECT_EQ(parse_duration("1h30m"), 90min);
  EXPECT_EQ(parse_duration("250 ms"), 250ms);
  for (const char* bad : {"", "10", "-1s", "1x", "s", "367d"})
    EXPECT_FALSE(parse_duration(bad)) << bad;
}

TEST(Values, DifferencesFindChangesInEitherDirection) {
  const Schema schema{boolean_value("a", "", false), boolean_value("b", "", false),
                      boolean_value("c", "", false)};
  Values left(schema);
  Values right(schema);
  left.set("c", true);
  left.set("b", true);
  right.set("b", true);
  right.set("a", true);
  EXPECT_THAT(left.differences(right), testing::ElementsAre(schema.find("a"), schema.find("c")));
}

TEST(Printable, EscapesControlsAndBrokenUtf8ButNotOtherScripts) {
  EXPECT_EQ(printable("a\x1B[2J\r\xC2\x9B\xFF \xE5\x90\x8D"),
            "a\\x1B[2J\\r\\xC2\\x9B\\xFF \xE5\x90\x8D");
}

// The published first outputs of SplitMix64. If these change, so does every user's seeded run.
TEST(Random, IsSplitMix64) {
  Random random(1234567, "");
  EXPECT_EQ(random.next(), 6457827717110365317U);
  EXPECT_EQ(random.next(), 3203168211198807973U);
}

}  // namespace
}  // namespace wirefarm
