// Where the device starts the talk: modem calls, SMS mode and gateway requests.
#include <gtest/gtest.h>

#include "tests/devices/pd601/bench.hpp"

namespace wirefarm::test {
namespace {

using namespace std::chrono_literals;

class Pd601Modem : public testing::Test {
 protected:
  void SetUp() override {
    pd.put("a");
    ASSERT_EQ(pd.line_output(), "ATD555\r");
  }

  std::string carrier(bool on) {
    pd.rig.change({{"dcd", on}});
    return pd.line_output();
  }

  std::string wait(Duration time) {
    pd.rig.advance(time);
    return pd.line_output();
  }

  Bench pd{{{"modem_mode", true}, {"phone_number", "555"}, {"element_size", "1"}}};
};

TEST_F(Pd601Modem, DcdEstablishesTheCallWhichStaysWithNoHangupDelay) {
  EXPECT_EQ(carrier(true), "a");
  EXPECT_TRUE(pd.rig.idle());
  pd.put("b");
  EXPECT_EQ(pd.line_output(), "b");
}

TEST_F(Pd601Modem, ConnectEstablishesTheCallAndResultCodesAreNotData) {
  pd.feed("ATD555\r\r\nCONNECT 9600\r\nz");
  EXPECT_EQ(pd.line_output(), "a");
  EXPECT_EQ(pd.take_element(), "01 00 01 7A");
}

TEST_F(Pd601Modem, AFailureLosesTheElementAndIsFlaggedUntilACallSucceeds) {
  for (const std::string result : {"BUSY", "NO CARRIER", "NO ANSWER", "NO DIALTONE", "ERROR"}) {
    pd.feed("\r\n" + result + "\r\n");
    EXPECT_EQ(pd.errors(), "01 00 01 00 01 00");
    pd.put("b");
    EXPECT_EQ(pd.line_output(), "ATD555\r") << result;
  }
  EXPECT_EQ(carrier(true), "b");
  EXPECT_EQ(pd.errors(), "01 00 01 00 00 00");
}

TEST_F(Pd601Modem, DiallingFailsAtMaxWait) {
  wait(59999ms);
  EXPECT_EQ(pd.get("call"), "dialling");
  wait(1ms);
  EXPECT_EQ(pd.get("error_act"), "1");
  EXPECT_TRUE(pd.rig.idle());
}

TEST_F(Pd601Modem, HangupDelayRunsFromTheConnectionAndDropsDtrUntilDcdFalls) {
  pd.rig.change({{"hangup_delay", "5"}});
  wait(3s);
  carrier(true);
  wait(4999ms);
  pd.put("b");
  EXPECT_TRUE(pd.rig.lines.dsr);
  wait(1ms);
  EXPECT_FALSE(pd.rig.lines.dsr);
  carrier(false);
  EXPECT_TRUE(pd.rig.lines.dsr);
  EXPECT_TRUE(pd.rig.idle());
}

TEST_F(Pd601Modem, LoweringRtsWhileHangingUpLetsDtrComeBack) {
  pd.rig.change({{"hangup_delay", "5"}});
  carrier(true);
  wait(5s);
  EXPECT_EQ(pd.ask("01 03 00 12 00 FE"), "01 00");
  carrier(false);
  EXPECT_EQ(pd.ask("01 02 00 12 00 00"), "01 00 0E");
}

TEST_F(Pd601Modem, AnotherNumberEndsTheCallFirst) {
  carrier(true);
  pd.rig.change({{"phone_number", "777"}});
  pd.put("b");
  EXPECT_EQ(pd.get("call"), "hanging_up");
  EXPECT_EQ(carrier(false), "ATD777\r");
  EXPECT_EQ(carrier(true), "b");
}

TEST_F(Pd601Modem, AModemWithNoLinesIsHungUpByCommand) {
  pd.rig.change({{"hangup_delay", "5"}});
  pd.feed("CONNECT\r\n");
  EXPECT_EQ(wait(6200ms), "a+++");
  pd.feed("\r\nOK\r\n");
  EXPECT_EQ(wait(1200ms), "ATH\r");
  pd.feed("\r\nOK\r\n");
  EXPECT_EQ(pd.get("call"), "idle");
  EXPECT_EQ(pd.get("error_his"), "0");
}

TEST_F(Pd601Modem, HangingUpFailsAtMaxWait) {
  pd.rig.change({{"hangup_delay", "5"}});
  carrier(true);
  wait(64999ms);
  EXPECT_EQ(pd.get("error_act"), "0");
  wait(1ms);
  EXPECT_EQ(pd.get("error_act"), "1");
}

TEST_F(Pd601Modem, ALostCarrierIsDialledAgainUnlessTheFaultStrikes) {
  carrier(true);
  carrier(false);
  pd.rig.inject("failed_call");
  pd.put("b");
  EXPECT_EQ(pd.get("error_act"), "1");
  pd.rig.clear_faults();
  pd.put("c");
  EXPECT_EQ(pd.line_output(), "ATD555\r");
  EXPECT_EQ(carrier(true), "c");
}

TEST(Pd601Dialling, NeedsBothModemModeAndANumber) {
  for (const auto& property : NamedValues{{"modem_mode", true}, {"phone_number", "555"}}) {
    Bench pd({property});
    pd.put("a");
    EXPECT_EQ(pd.line_output(), "a");
  }
}

TEST(Pd601Sms, DcdChoosesBetweenPnetAndDataAndAMessageWaitsForOffLine) {
  Bench pd({{"functions", "pnet"}, {"sms_mode", true}, {"dcd", true}, {"element_size", "1"}});
  pd.put("AT+CMGS");
  pd.rig.receive(Bench::serial, hex("C0 01 02 00 17 00 00 C0"));
  EXPECT_EQ(pd.messages(Bench::serial), "01 00 00");
  pd.rig.change({{"dcd", false}});
  EXPECT_EQ(pd.line_output(), "AT+CMGS");
  pd.feed("+");
  EXPECT_EQ(pd.take_element(), "01 00 01 2B");
}

TEST(Pd601Sms, WithoutPnetTheOnLinePortDoesNothing) {
  Bench pd({{"sms_mode", true}, {"dcd", true}, {"element_size", "1"}});
  pd.put("a");
  pd.feed("b");
  EXPECT_EQ(pd.line_output(), "");
  EXPECT_EQ(pd.take_element(), "01 04");
}

class Pd601Relay : public testing::Test {
 protected:
  static constexpr PortId serial = Bench::serial;

  const std::string inner = "02 02 00 17 00 00";
  const std::string request = "01 08 " + inner;
  Bench pd{{{"functions", "pnet"}, {"retries", "1"}}};
};

TEST_F(Pd601Relay, TheResponseComesBackAsALaterAnswerEitherWay) {
  for (const PortId near : {Bench::registers, serial}) {
    const PortId far = 1 - near;
    EXPECT_EQ(pd.ask(request, near), "01 06");
    EXPECT_EQ(pd.messages(far), inner);
    EXPECT_EQ(pd.ask("03 00 08", far), "");
    EXPECT_EQ(pd.ask("02 00 09", far), "");
    EXPECT_EQ(pd.messages(near), "01 00 09");
    EXPECT_TRUE(pd.rig.idle());
  }
}

TEST_F(Pd601Relay, SilenceIsRetriedAndThenATimeOut) {
  pd.ask(request);
  EXPECT_EQ(pd.wait(1999ms), "");
  EXPECT_EQ(pd.wait(1ms), "01 07");
  EXPECT_EQ(pd.messages(serial), inner + " | " + inner);
}

TEST_F(Pd601Relay, AnswerComesLaterHoldsTheLineForMaxResponseTime) {
  pd.ask(request);
  pd.ask(request);
  EXPECT_EQ(pd.ask("02 06", serial), inner);
  EXPECT_EQ(pd.wait(4999ms, serial), "");
  EXPECT_EQ(pd.wait(1ms), "01 07");
  EXPECT_EQ(pd.messages(serial), inner);
}

TEST_F(Pd601Relay, FullDuplexWaitsMaxResponseTimeFromTheRequest) {
  pd.rig.change({{"full_duplex", true}, {"max_response_time", "3"}});
  pd.ask(request);
  EXPECT_EQ(pd.wait(2999ms), "");
  EXPECT_EQ(pd.wait(1ms), "01 07");
  EXPECT_EQ(pd.messages(serial), inner);
}

TEST_F(Pd601Relay, OnlyFullDuplexAllowsARequestBeforeTheLastResponse) {
  for (const bool full_duplex : {false, true}) {
    pd.rig.change({{"full_duplex", full_duplex}});
    const Bytes hasty = hex("01 02 00 17 00 00");
    pd.ask("01 02 00 17 00 00", serial);
    pd.rig.receive(serial, test::hasty(hasty));
    pd.ask(request, serial);
    EXPECT_EQ(pd.ask("01 02 00 17 00 00", serial), "01 00 01");
    EXPECT_EQ(pd.findings(),
              full_duplex ? "" : "pd601.sent_before_answer pd601.sent_before_answer");
  }
}

TEST_F(Pd601Relay, AMasterThatHasTimedOutMaySendAgain) {
  const Bytes load = hex("01 02 00 17 00 00");
  pd.rig.change({{"retries", "9"}});
  pd.ask(request, serial);
  pd.rig.advance(5s - 1ns);
  pd.rig.receive(serial, Frame{.bytes = load});
  EXPECT_EQ(pd.findings(), "pd601.sent_before_answer");
  pd.rig.advance(1ns);
  pd.rig.receive(serial, Frame{.bytes = load});
  EXPECT_EQ(pd.findings(), "");
  EXPECT_EQ(pd.rig.device().protocol(serial).patience, 1s);
}

TEST_F(Pd601Relay, WithAcknowledgeALaterAnswerIsRepeatedUntilAcknowledged) {
  pd.rig.change({{"acknowledge", true}, {"retries", "5"}});
  pd.ask(request, serial);
  pd.ask("02 04");
  EXPECT_EQ(pd.wait(1s, serial), "01 04 | 01 04");
  EXPECT_EQ(pd.ask("01 00", serial), "");
  EXPECT_TRUE(pd.rig.idle());
}

TEST_F(Pd601Relay, WithAcknowledgeAReceivedLaterAnswerIsAcknowledged) {
  pd.rig.change({{"acknowledge", true}});
  pd.ask(request);
  pd.ask("02 06", serial);
  EXPECT_EQ(pd.ask("02 00 09", serial), "02 00");
}

TEST_F(Pd601Relay, ARequestDialsAndAFailedCallIsATimeOut) {
  pd.rig.change({{"modem_mode", true}, {"phone_number", "5"}});
  pd.ask(request);
  pd.ask(request);
  pd.feed("BUSY\r\n");
  EXPECT_EQ(pd.messages(), "01 07");
  EXPECT_EQ(pd.line_output(), "ATD5\rATD5\r");
  pd.rig.change({{"dcd", true}});
  EXPECT_EQ(pd.messages(serial), inner);
}

TEST_F(Pd601Relay, ARequestAndItsRetryEachWaitForCts) {
  pd.rig.change({{"handshake", true}, {"cts", false}});
  EXPECT_EQ(pd.ask(request), "01 06");
  for (int attempt = 1; attempt <= 2; ++attempt) {
    EXPECT_EQ(pd.wait(1min), "");
    EXPECT_EQ(pd.messages(serial), "");
    pd.rig.change({{"cts", true}});
    EXPECT_EQ(pd.messages(serial), "02 02 00 17 00 00");
    pd.rig.change({{"cts", false}});
  }
  EXPECT_EQ(pd.wait(1s), "01 07");
}

TEST_F(Pd601Relay, ARetryAfterALostCarrierDialsAgain) {
  pd.rig.change({{"modem_mode", true}, {"phone_number", "5"}});
  pd.ask(request);
  pd.rig.change({{"dcd", true}});
  EXPECT_EQ(pd.messages(serial), "41 54 44 35 0D | 02 02 00 17 00 00");
  pd.rig.change({{"dcd", false}});
  EXPECT_EQ(pd.wait(1s, serial), "41 54 44 35 0D");
  pd.rig.change({{"dcd", true}});
  EXPECT_EQ(pd.ask("02 00 09", serial), "02 02 00 17 00 00");
  EXPECT_EQ(pd.messages(), "01 00 09");
}

TEST_F(Pd601Relay, ABroadcastAwaitsNothingAndTheEleventhRequestIsRefused) {
  EXPECT_EQ(pd.ask("01 08 7E 01 00 0D 00 01"), "01 06 | 01 00");
  for (int count = 0; count < 10; ++count) EXPECT_EQ(pd.ask(request), "01 06");
  EXPECT_EQ(pd.ask(request), "01 05");
}

}  // namespace
}  // namespace wirefarm::test
