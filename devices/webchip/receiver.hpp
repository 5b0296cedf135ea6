// Makes packets of what the gateway port hears, and reports the frames that break Table 20.
#pragma once

#include "devices/core/device.hpp"
#include "devices/webchip/packet.hpp"

namespace wirefarm::webchip {

class Receiver {
 public:
  explicit Receiver(Context& context) : context_(context) {}

  // Nothing for a frame that the chip cannot read.
  std::optional<Packet> read(const Frame& frame);

  void on_disturbance() { noise_.clear(); }

 private:
  void examine_noise(ByteView bytes);

  Context& context_;
  Bytes noise_;  // The last bytes since a frame. To the chip, one with a bad header is only noise.
};

}  // namespace wirefarm::webchip
