// A formed ring: a gateway, and a peer for each way to treat its packets.
#pragma once

#include <gtest/gtest.h>

#include "tests/devices/arcnet/network.hpp"

namespace wirefarm::test {

struct ArcnetFour : testing::Test {
  void SetUp() override { network.form(); }

  std::string send(std::string_view message, Duration wait = std::chrono::milliseconds(50)) {
    gateway.tell(Seat::packets, message);
    network.advance(wait);
    return gateway.heard();
  }

  Network network;
  Seat& gateway = network.gateway(1);
  Seat& echo = network.peer(2, "echo");
  Seat& sink = network.peer(3, "sink");
  Seat& full = network.peer(4, "full");
};

}  // namespace wirefarm::test
