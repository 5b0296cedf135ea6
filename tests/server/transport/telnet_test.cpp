#include <utility>

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "server/transport/com_port_session.hpp"

namespace wirefarm {
namespace {

struct Session : ComPortSession::Listener {
  virtual ~Session() = default;

  std::string ask(std::string_view hex) {
    port.receive(from_hex(hex).value());
    return to_hex(std::exchange(replies, {}));
  }

  void on_data(ByteView bytes) override { append(data, bytes); }
  void on_reply(ByteView bytes) override { append(replies, bytes); }
  void on_lines(const GatewayLines& now) override { lines = now; }
  void on_purge(Direction direction) override { purged.push_back(direction); }

  ComPortSession port{*this};
  Bytes data;
  Bytes replies;
  GatewayLines lines;
  std::vector<Direction> purged;
};

TEST(Telnet, IacIsDoubledInDataAndInSettings) {
  Session session;
  EXPECT_EQ(session.ask("01 FF FF FF FA 2C 01 00 00 FF FF 00 FF F0 02"),
            "FF FA 2C 65 00 00 FF FF 00 FF F0");
  EXPECT_EQ(session.data, (Bytes{0x01, 0xFF, 0x02}));
  EXPECT_EQ(session.port.client_line().baud, 0xFF00U);
  EXPECT_EQ(ComPortSession::escape(Bytes{0xFF, 0x01}), (Bytes{0xFF, 0xFF, 0x01}));
}

TEST(Telnet, UnknownOptionIsRefusedAndAnAgreedOneIsNotAnsweredTwice) {
  Session session;
  EXPECT_EQ(session.ask("FF FD 01"), "FF FC 01");
  EXPECT_EQ(session.ask("FF FB 00"), "FF FD 00");
  EXPECT_EQ(session.ask("FF FB 00 FF FE 01"), "");
}

TEST(Telnet, ZeroAsksAndGetsTheDevicesSettingUntilTheClientHasItsOwn) {
  Session session;
  session.port.describe_device({19200, 7, Parity::even, 2}, {});
  EXPECT_EQ(session.ask("FF FA 2C 01 00 00 00 00 FF F0"), "FF FA 2C 65 00 00 4B 00 FF F0");
  EXPECT_EQ(session.ask("FF FA 2C 03 00 FF F0"), "FF FA 2C 67 03 FF F0");
  EXPECT_EQ(session.ask("FF FA 2C 02 09 FF F0"), "FF FA 2C 66 07 FF F0");
  EXPECT_FALSE(session.port.client_line().baud);
}

TEST(Telnet, ControlMovesLinesAndPurgeNamesBothBuffers) {
  Session session;
  EXPECT_EQ(session.ask("FF FA 2C 05 0C FF F0 FF FA 2C 05 0A FF F0"),
            "FF FA 2C 69 0C FF F0 FF FA 2C 69 0C FF F0");
  session.ask("FF FA 2C 05 05 FF F0 FF FA 2C 0C 03 FF F0");
  EXPECT_EQ(session.lines, (GatewayLines{.dtr = true, .rts = false, .sending_break = true}));
  EXPECT_EQ(session.purged, (std::vector{Direction::from_device, Direction::to_device}));
}

TEST(Telnet, ModemStateComesWithTheOptionAndOnEachChange) {
  Session session;
  EXPECT_EQ(session.ask("FF FB 2C"), "FF FD 2C FF FA 2C 6B B0 FF F0");
  session.port.describe_device({}, {.cts = false});
  EXPECT_EQ(session.ask(""), "FF FA 2C 6B A1 FF F0");
}

RC_GTEST_PROP(Telnet, AnySplitGivesTheSameOutput, ()) {
  const auto stream = *rc::gen::container<Bytes>(
      rc::gen::element<std::uint8_t>(0xFF, 0xFF, 0xFA, 0xF0, 0xFB, 0xFD, 0x2C, 1, 5));
  Session whole;
  Session dribbled;
  whole.port.receive(stream);
  for (const std::uint8_t byte : stream) dribbled.port.receive(Bytes{byte});
  RC_ASSERT(whole.data == dribbled.data);
  RC_ASSERT(whole.replies == dribbled.replies);
}

}  // namespace
}  // namespace wirefarm
