// A chip with real firmware on its mcu port.
#include "devices/core/error.hpp"
#include "tests/devices/webchip/wire.hpp"

namespace wirefarm::test {
namespace {

class WebchipFirmware : public testing::Test {
 protected:
  void attach() {
    chip.clients.insert(1);
    chip.device().on_clients_changed(1);
  }

  void start() {
    attach();
    answer("05 2E 00 00 00", "05 0E 00 00 10");
    answer("05 2F 00 00 00", "09 0F 00 00 00 00 81 07 0A");
    ASSERT_EQ(chip.ask("1F"), "20 1F : 0B 0B");
  }

  void say(const std::string& packet) { chip.receive(1, Frame{.bytes = hex(packet)}); }

  void answer(const std::string& request, const std::string& reply) {
    EXPECT_EQ(to_hex(chip.take_bytes(1)), request);
    say(reply);
  }

  ChipRig chip;
};

TEST_F(WebchipFirmware, HandshakeSetsBufferAndRegistersUntilItLeaves) {
  start();
  EXPECT_EQ(chip.device().line(0)->baud, 115200);
  EXPECT_EQ(chip.shown("phy_sel"), "129");
  EXPECT_THROW(chip.act("raise_event", {{"name", "alarm"s}}), Error);
  chip.ask("00", "setpoint");
  chip.clients.clear();
  chip.device().on_clients_changed(1);
  EXPECT_EQ(chip.reply(), "60 00 setpoint:");
  EXPECT_EQ(chip.device().line(0)->baud, 9600);
  EXPECT_EQ(chip.ask("00", "setpoint"), "20 00 setpoint: 00 C8");
}

TEST_F(WebchipFirmware, SilenceAtStartLeavesTheDefaults) {
  chip.change({{"baud", 1200.0}, {"security", true}});
  attach();
  EXPECT_EQ(chip.shown("state_signal"), "true");
  EXPECT_EQ(chip.ask("1F"), "60 1F :");
  chip.advance(500ms);
  EXPECT_EQ(chip.shown("mode_sel"), "3");
  EXPECT_EQ(chip.ask("1F", "", "41"), "20 1F : 38 38");
}

TEST_F(WebchipFirmware, ReadsAndWritesGoToTheTablesAddresses) {
  start();
  EXPECT_EQ(chip.ask("00", "model"), "silence");
  answer("07 00 C0 00 00 00 20", "07 80 C0 00 00 41 42");
  EXPECT_EQ(chip.reply(), "20 80 model: 41 42");
  chip.ask("00", "model");
  answer("07 00 C0 00 02 00 1E", "06 00 C0 00 02 43");
  EXPECT_EQ(chip.reply(), "20 00 model: 43");
  chip.ask("81", "setpoint", "01");
  answer("06 81 C0 00 22 01", "05 01 C0 00 22");
  EXPECT_EQ(chip.reply(), "20 01 setpoint: 00 01");
  chip.ask("01", "setpoint", "02");
  answer("06 01 C0 00 23 02", "05 01 FF 00 23");
  EXPECT_EQ(chip.reply(), "20 41 setpoint:");
}

TEST_F(WebchipFirmware, NoAnswerIn500MillisecondsGivesBusyAndALateOneIsIgnored) {
  start();
  chip.ask("00", "setpoint");
  chip.advance(499ms);
  EXPECT_EQ(chip.tell("01 00" + ascii("setpoint") + "00"), "silence");
  chip.advance(1ms);
  EXPECT_EQ(chip.reply(), "60 00 setpoint:");
  chip.take_bytes(1);
  chip.ask("00", "temperature");
  say("07 00 C0 00 22 00 01");
  answer("07 00 C0 00 20 00 02", "08 80 C0 00 20 00 02 03");
  EXPECT_EQ(chip.reply(), "20 00 temperature: 00 02");
  EXPECT_EQ(chip.take_findings(), Names{});
}

TEST_F(WebchipFirmware, EventsAreAskedForBeforeEachCommandOnceEnabled) {
  start();
  chip.ask("03", "alarm");
  answer("05 06 00 00 00", "06 06 C0 00 25 01");
  EXPECT_EQ(chip.reply(), "20 03 alarm:");
  chip.ask("04");
  answer("05 06 00 00 00", "06 86 C0 00 25 02");
  answer("05 06 00 00 00", "06 06 C0 00 25 03");
  EXPECT_EQ(chip.reply(), "A0 04 alarm: 02");
  chip.ask("04");
  answer("05 06 00 00 00", "05 06 FF 00 00");
  EXPECT_EQ(chip.reply(), "20 04 alarm: 03");
}

TEST_F(WebchipFirmware, UnaskedControlPacketWritesTheRegisters) {
  start();
  say("09 0F 00 00 00 02 81 07 0A");
  EXPECT_EQ(chip.shown("sleep"), "true");
  say("09 0F 00 00 00 01 81 07 0A");
  EXPECT_EQ(chip.shown("connection"), "none");
  EXPECT_EQ(to_hex(chip.take_bytes(1)), "05 2E 00 00 00");
}

TEST_F(WebchipFirmware, MalformedPacketIsAFinding) {
  start();
  for (const std::string& packet :
       {"05"s, "06 00 00 00 00"s, "05 0F 00 00 00"s, "11" + to_hex(Bytes(16))}) {
    say(packet);
    EXPECT_EQ(chip.take_findings(), Names{"webchip.bad_mcu_packet"}) << packet;
  }
}

}  // namespace
}  // namespace wirefarm::test
