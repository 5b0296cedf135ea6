#include "server/transport/com_port_client.hpp"

#include <utility>

#include <gtest/gtest.h>

namespace wirefarm {
namespace {

struct Client : ComPortClient::Listener {
  virtual ~Client() = default;

  std::string sent() { return to_hex(std::exchange(output, {})); }

  void on_data(ByteView /*bytes*/) override {}
  void on_reply(ByteView bytes) override { append(output, bytes); }
  void on_device_lines(const DeviceLines& now) override { lines = now; }

  ComPortClient port{*this};
  Bytes output;
  DeviceLines lines;
};

TEST(ComPortClient, OnlySettingsThatChangedAreSent) {
  Client client;
  client.port.set_line({.baud = 9600, .parity = Parity::even});
  EXPECT_EQ(client.sent(), "FF FA 2C 01 00 00 25 80 FF F0 FF FA 2C 03 03 FF F0");
  client.port.set_line({.baud = 9600, .data_bits = 7, .hardware_flow = true});
  EXPECT_EQ(client.sent(), "FF FA 2C 02 07 FF F0 FF FA 2C 05 03 FF F0");
}

TEST(ComPortClient, BothLinesAreSentFirstAndThenOnlyChanges) {
  Client client;
  client.port.set_lines({.dtr = true, .rts = false});
  EXPECT_EQ(client.sent(), "FF FA 2C 05 08 FF F0 FF FA 2C 05 0C FF F0");
  client.port.set_lines({.dtr = true, .rts = false, .sending_break = true});
  EXPECT_EQ(client.sent(), "FF FA 2C 05 05 FF F0");
}

TEST(ComPortClient, ModemStateGivesTheDevicesLines) {
  Client client;
  client.port.receive(from_hex("FF FA 2C 6B 5B FF F0").value());
  EXPECT_EQ(client.lines, (DeviceLines{.cts = true, .dsr = false, .dcd = false, .ri = true}));
}

}  // namespace
}  // namespace wirefarm
