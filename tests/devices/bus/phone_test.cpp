#include "devices/bus/phone.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "devices/core/error.hpp"
#include "tests/devices/bus/bus_rig.hpp"
#include "tests/devices/webchip/wire.hpp"

namespace wirefarm::test {
namespace {

const Model phone_model = phone::model();

const std::string ok = "\r\nOK\r\n";
const std::string error = "\r\nERROR\r\n";
const std::string connect = "\r\nCONNECT\r\n";
const std::string ring = "\r\nRING\r\n";
const std::string busy = "\r\nBUSY\r\n";
const std::string no_carrier = "\r\nNO CARRIER\r\n";
const std::string no_answer = "\r\nNO ANSWER\r\n";

// A modem with echo off, and a chip on number 12.
class Desk : public BusRig {
 public:
  explicit Desk(bool keeps_delays = true, NamedValues properties = {})
      : BusRig(phone_model, {}, keeps_delays) {
    type("ATE0\r");
    properties.emplace("phone_number", 12.0);
    chip = &add(webchip_model(), properties);
  }

  std::string type(std::string_view text) {
    receive(0, as_bytes(text));
    return wait({});
  }

  std::string wait(Duration time) {
    run(time);
    return std::string(as_text(take_bytes(0)));
  }

  void call() {
    const std::string at_once = type("ATD12\r");
    ASSERT_EQ(at_once + wait(keeps_delays() ? 5s : 0s), connect);
  }

  std::string send_frame(const std::string& rest) {
    return type(as_text(frame_to(first_id, rest)));
  }

  std::string ask(const std::string& rest) {
    std::string text = send_frame(rest);
    text += wait(2ms);
    return reply_in(to_bytes(text));
  }

  const std::string& chip_state() const { return chip->properties().text("call"); }

  Node* chip;
};

TEST(Modem, CommandLinesGetTheirResults) {
  const std::pair<std::string, std::string> cases[] = {
      {"AT\r", ok},
      {"junk at\r\n", ok},
      {"hello\r", ""},
      {"AT E0 V1 X4 &C1 &D2 M0 L1 S0=0\r", ok},
      {"ATE1\rAT\r", ok + "AT\r" + ok},
      {"ATV0\rATJ\r", "0\r4\r"},
      {"ATQ1\rAT\rATQ\r", ok},
      {"ATS0=2S0?\r", "\r\n002\r\n" + ok},
      {"ATS7?\rA/", "\r\n050\r\n" + ok + "\r\n050\r\n" + ok},
      {"ATS0=9V0Z\rATS0?\r", ok + "ATS0?\r\r\n000\r\n" + ok},
      {"ATB\bH\r", ok},
      {"ATV0?\r", "4\r"},
      {"ATS0=256\r", error},
      {"ATS0=99999999999999999999\r", error},
      {"ATS99?\r", error},
      {"ATS0\r", error},
      {"ATE2\r", error},
      {"ATO\r", error},
      {"AT" + std::string(80, 'E') + "\r", ok},
      {"AT" + std::string(5000, 'E') + "\b\rAT\r", error + ok},
      {"ATDT (1) 2\r", connect},
      {"ATD13\r", no_answer},
      {"ATD0\r", busy},
      {"ATA\r", no_carrier},
      {"ATV0D12\r", "1\r"},
      {"AT&F &C0 &D1 &K3 \\N3 %C0 B0 T P W2 S3=13 S95=47 +FCLASS=0\r", ok},
      {"ATS3?S4?S5?\r", "\r\n013\r\n\r\n010\r\n\r\n008\r\n" + ok},
      {"ATS3=33S4=36\rAT!", "!$OK!$!$OK!$"},
      {"ATS5=35\rATJ#\r", ok + ok},
      {"ATS3=128\r", error},
      {"ATS1=7S001?\r", "\r\n007\r\n" + ok},
      {"ATI3\r", "\r\nwirefarm\r\n" + ok},
      {"AT+GMI;+FCLASS?\r", "\r\nwirefarm\r\n\r\n0\r\n" + ok},
      {"AT+FCLASS=1\r", error},
      {"AT+IFC=,0;+ifc?;E0\r", "\r\n+IFC: 2,0\r\n" + ok},
      {"AT+IFC=?\r", "\r\n+IFC: (0-3),(0-2)\r\n" + ok},
      {"AT+MS=V32B,0;+IPR=9600\r", ok},
      {"AT+IFC=2,3\rAT+IFC=0,0,0\rAT+IFC\rAT+IFC?E0\rAT+CGMI\rAT+\rAT&\r",
       join(Names(7, error), "")},
      {"ATS0=2&V\r", "\r\nACTIVE PROFILE: E0 S0=2\r\n" + ok},
      {"ATW2D12\r", "\r\nCONNECT 9600\r\n"},
      {"ATW2V0D12\r", "12\r"},
      {"ATW2X0D12\r", connect},
      {"ATX2D0\r", no_carrier},
  };
  for (const auto& [typed, result] : cases) EXPECT_EQ(Desk(false).type(typed), result) << typed;
}

std::string some_typing() {
  const auto scraps = rc::gen::oneOf(
      rc::gen::elementOf(Names{"AT", "at", "A", "/", "\r", "\r", "\n", "\b", "E",
                               "V",  "Q",  "S", "Z", "H",  "O",  "D",  "12", "0",
                               "1",  "=",  "?", "&", " ",  "+",  ";",  ",",  "+IFC"}),
      rc::gen::resize(3, rc::gen::arbitrary<std::string>()));
  return join(*rc::gen::container<Names>(scraps), "");
}

RC_GTEST_PROP(Modem, AnySplitGivesTheSameOutput, ()) {
  const std::string typed = "ATE1\r" + some_typing();
  const auto chunk = *rc::gen::inRange<std::size_t>(1, 9);
  Desk split;
  std::string output;
  for (std::size_t at = 0; at < typed.size(); at += chunk) {
    output += split.type(typed.substr(at, chunk));
  }
  RC_ASSERT(output == Desk().type(typed));
}

RC_GTEST_PROP(Modem, ResetAfterAnyGarbageGivesOk, (bool keeps_delays)) {
  Desk desk(keeps_delays);
  const std::string typed = some_typing();
  RC_PRE(typed.find('3') == std::string::npos);  // S3 would change how a line ends.
  desk.type(typed + "\r");
  desk.wait(10min);
  RC_ASSERT(desk.type("ATZ\r").ends_with(ok));
}

TEST(Modem, StoredProfileComesBackWithZAndWithThePowerButNotWithTheFactorys) {
  Rig modem(phone_model);
  const auto type = [&](std::string_view text) {
    modem.receive(0, as_bytes(text));
    return std::string(as_text(modem.take_bytes(0)));
  };
  type("ATE0V0S0=3+IFC=0,0;&W\rATS0=4\r");
  EXPECT_EQ(modem.properties().text("profile"), "E0 V0 S0=3 +IFC=0,0;");
  EXPECT_EQ(type("ATZ\rATS0?\r"), "0\r003\r\n0\r");
  EXPECT_EQ(type("AT&FS0?\r"), "\r\n000\r\n" + ok);
  modem.power_cycle();
  EXPECT_EQ(type("ATS0?\r"), "003\r\n0\r");
  for (const char* wrong : {"D12", "S0?", "E2", "ATE0"}) {
    EXPECT_THROW(modem.change({{"profile", std::string(wrong)}}), Error) << wrong;
  }
}

TEST(Modem, DcdAndDsrFollowTheCarrierOnlyIfAsked) {
  Desk desk(false);
  desk.type("AT&C0&S1\r");
  EXPECT_EQ(desk.lines, (DeviceLines{.dsr = false, .dcd = true}));
  desk.call();
  EXPECT_TRUE(desk.lines.dsr);
}

TEST(Modem, DroppingDtrDoesWhatTheSettingSays) {
  const std::array<std::string, 4> cases[] = {
      {"&D0", "", "online", ""},
      {"&D1", ok, "online", ok},
      {"&D2", ok, "idle", ok},
      {"&D3", ok, "idle", "AT\r" + ok},
  };
  for (const auto& [setting, result, call, to_at] : cases) {
    SCOPED_TRACE(setting);
    Desk desk(false);
    desk.type("AT" + setting + "\r");
    desk.call();
    desk.change({{"dtr", false}});
    EXPECT_EQ(desk.wait({}), result);
    EXPECT_EQ(desk.chip_state(), call);
    EXPECT_EQ(desk.type("AT\r"), to_at);
  }
}

TEST(Phone, EventRingsTheGatewayOnlyWithDialOnEventAndOnlyOnce) {
  for (const std::string mode : {"answer", "call"}) {
    Desk desk(true, {{"dial_mode", mode}});
    desk.wait(1min);
    desk.chip->act("raise_event", {{"name", "alarm"s}});
    EXPECT_EQ(desk.wait(1s), "");
    desk.chip->change({{"dial_on_event", true}});
    for (int event = 0; event < 2; ++event) desk.chip->act("raise_event", {{"name", "alarm"s}});
    EXPECT_EQ(desk.wait(1s), ring);
  }
}

TEST(Phone, ChipAnswersAfterTheFirstRingAndOnlyThenHearsFrames) {
  Desk desk;
  EXPECT_EQ(desk.ask("00 1F 00"), "silence");
  EXPECT_EQ(desk.type("ATD12\r\n"), "");
  EXPECT_EQ(desk.wait(1999ms), "");
  EXPECT_EQ(desk.chip_state(), "idle");
  desk.wait(1ms);
  desk.chip->device().refresh();
  EXPECT_TRUE(desk.chip->properties().boolean("state_signal"));
  EXPECT_FALSE(desk.lines.dcd);
  EXPECT_EQ(desk.wait(3s), connect);
  EXPECT_TRUE(desk.lines.dcd);
  EXPECT_TRUE(desk.properties().boolean("dcd"));
  EXPECT_EQ(desk.ask("00 1F 00"), "20 1F : 40 40");
}

TEST(Phone, ChipThatIsNotWaitingForCallsGivesNoAnswerAfterS7) {
  for (const NamedValues& properties :
       {NamedValues{{"phy", "rs232"s}}, NamedValues{{"link", false}},
        NamedValues{{"phone_number", 13.0}}}) {
    Desk desk(true, properties);
    desk.type("ATS7=20D12\r");
    EXPECT_EQ(desk.wait(19s), "");
    EXPECT_EQ(desk.wait(1s), no_answer);
    EXPECT_TRUE(desk.idle());
  }
}

TEST(Phone, KeyPressGivesUpTheCall) {
  Desk desk;
  desk.type("ATD12\r");
  desk.wait(3s);
  EXPECT_EQ(desk.type("x"), no_carrier);
  EXPECT_EQ(desk.chip_state(), "idle");
}

TEST(Phone, EscapeNeedsSilenceOnBothSides) {
  Desk desk;
  desk.call();
  for (const Names& writes : {Names{"x", "+++"}, Names{"+++", "x"}, Names{"++++"}, Names{"++"}}) {
    desk.wait(1s);
    for (const std::string& text : writes) desk.type(text);
    EXPECT_EQ(desk.wait(1s), "") << join(writes);
  }
  desk.type("+");
  desk.wait(900ms);
  desk.type("++");
  EXPECT_EQ(desk.wait(999ms), "");
  EXPECT_EQ(desk.wait(1ms), ok);
  EXPECT_EQ(desk.type("ATD12\r"), error);
  EXPECT_EQ(desk.type("ATO\r"), connect);
  EXPECT_EQ(desk.ask("00 1F 00"), "20 1F : 40 40");
}

TEST(Phone, InstantEscapeIsAWriteOfItsOwn) {
  Desk desk(false);
  desk.call();
  EXPECT_EQ(desk.ask("00 1F 00 2B 2B 2B"), "20 1F : 40 40");
  EXPECT_EQ(desk.type("+++"), ok);
}

TEST(Phone, EveryEndOfACallDropsTheCarrierAndTheConnection) {
  const std::pair<std::function<void(Desk&)>, std::string> endings[] = {
      {[](Desk& desk) {
         desk.receive(0, as_bytes("+++"));
         desk.receive(0, as_bytes("ATH\r"));
       },
       ok + ok},
      {[](Desk& desk) { desk.device().on_lines(0, {.dtr = false}); }, ok},
      {[](Desk& desk) {
         desk.change({{"dtr", false}});
       },
       ok},
      {[](Desk& desk) { desk.device().on_clients_changed(0); }, ok},
      {[](Desk& desk) { desk.inject("carrier_loss"); }, no_carrier},
      {[](Desk& desk) {
         desk.chip->change({{"link", false}});
       },
       no_carrier},
      {[](Desk& desk) { desk.chip->act("reset"); }, no_carrier},
      {[](Desk& desk) { desk.bus().on_leave(*desk.chip); }, no_carrier},
  };
  for (const auto& [end, result] : endings) {
    Desk desk(false);
    desk.call();
    desk.ask("00 1F 00");
    end(desk);
    EXPECT_EQ(desk.wait(3s), result);
    EXPECT_FALSE(desk.lines.dcd);
    EXPECT_EQ(desk.chip_state(), "idle");
    EXPECT_EQ(desk.chip->properties().text("connection"), "none");
    EXPECT_TRUE(desk.idle() && desk.chip->idle());
  }
}

TEST(Phone, GatewayThatSawTheCallEndIsBlamedForLeavingOutCont) {
  Desk desk(false);
  desk.call();
  desk.ask("00 1F 00");
  desk.inject("carrier_loss");
  EXPECT_EQ(desk.wait({}), no_carrier);
  desk.call();
  EXPECT_EQ(desk.ask("01 04 00"), "21 44 :");
  EXPECT_EQ(desk.chip->take_findings(), Names{"webchip.not_connected"});
}

TEST(Phone, ChipHangsUpAfterAMinuteWithoutValidData) {
  Desk desk(false);
  desk.call();
  desk.wait(59s);
  desk.send_frame("00 1F 00");
  desk.wait(59s);
  desk.type("noise");
  EXPECT_EQ(desk.wait(999ms), "");
  EXPECT_EQ(desk.wait(1ms), no_carrier);
}

TEST(Phone, ChipGivesUpAHandshakeAfter30Seconds) {
  Desk desk;
  desk.inject("no_handshake");
  desk.type("ATD12\r");
  EXPECT_EQ(desk.wait(31s), "");
  EXPECT_EQ(desk.wait(1s), no_carrier);
}

const NamedValues caller{{"dial_mode", "call"s}};

TEST(Phone, CallingChipRingsFor30SecondsAndAgainWhenTold) {
  Desk desk(true, caller);
  EXPECT_TRUE(desk.lines.ri);
  EXPECT_EQ(desk.wait(2s), ring);
  EXPECT_FALSE(desk.lines.ri);
  EXPECT_EQ(desk.wait(27s), ring + ring + ring + ring);
  EXPECT_THROW(desk.chip->act("call"), Error);
  desk.wait(1s + 1ms);
  EXPECT_EQ(desk.chip_state(), "idle");
  EXPECT_TRUE(desk.idle() && desk.chip->idle());

  desk.chip->act("call");
  EXPECT_EQ(desk.wait(28s), ring + ring + ring + ring + ring);
  desk.type("ATA\r");
  EXPECT_EQ(desk.wait(3s), connect);
  EXPECT_EQ(desk.ask("00 1F 00"), "20 1F : 40 40");
}

TEST(Phone, S0AnswersAfterThatManyRings) {
  for (const bool keeps_delays : {false, true}) {
    Desk desk(keeps_delays);
    desk.type("ATS0=2\r");
    desk.chip->change(caller);
    EXPECT_EQ(desk.wait(keeps_delays ? 9s : 0s), fmt::format("{}{}{}", ring, ring, connect));
  }
}

TEST(Phone, OneLineTakesOneCall) {
  Desk desk(false, {{"dial_mode", "call"s}, {"server_number", "555"s}});
  EXPECT_EQ(desk.type("ATD12\r"), busy);
  desk.wait(30s);
  EXPECT_EQ(desk.type("ATD12\r"), no_answer);
  auto& first = desk.add(webchip_model(), caller);
  auto& second = desk.add(webchip_model(), caller);
  EXPECT_EQ(first.properties().text("call"), "connecting");
  EXPECT_EQ(second.properties().text("call"), "idle");
}

TEST(Phone, BlankChipAnswersEvenInCallModeTakesATableHangsUpAndCallsBack) {
  for (const bool keeps_delays : {false, true}) {
    Desk desk(keeps_delays, {{"blank", true}, {"dial_mode", "call"s}});
    desk.call();
    EXPECT_EQ(desk.ask("00 01" + ascii("$Super_PW\0SECRET1"sv)), "30 01 $Super_PW: 00 07");
    EXPECT_EQ(desk.ask("00 1F 00" + ascii("SECRET1")), "30 1F : 38 38");
    std::string reply = desk.send_frame("01 05 00" + ascii("SECRET1") + "00 00 80 00");
    if (keeps_delays) reply = desk.wait(25s);
    EXPECT_EQ(reply_in(to_bytes(reply)), "21 05 : 00 0B");
    EXPECT_EQ(desk.wait(1400ms), no_carrier);
    EXPECT_EQ(desk.wait(1600ms), ring);
  }
}

}  // namespace
}  // namespace wirefarm::test
