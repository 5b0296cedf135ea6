// Carries packets between the module and its MCU, in the form that the interface mode calls for.
#pragma once

#include <vector>

#include "devices/core/device.hpp"
#include "devices/ip71x/interface.hpp"

namespace wirefarm::ip71x {

class McuLink {
 public:
  explicit McuLink(Context& context) : context_(context) {}

  Interface interface() const;
  void set_mode(std::uint16_t mode);
  void on_mode_changed();

  // The packets that a frame from the MCU amounts to, not yet checked.
  std::vector<Bytes> receive(const Frame& frame);

  struct Outgoing {
    Bytes packet;
    std::optional<Peer> to;
    std::optional<std::uint16_t> next_mode;  // Takes effect once the MCU has the packet.
  };

  // A packet that finds the SPI queue full is dropped, with an event.
  void send(Outgoing outgoing);

 private:
  std::vector<Bytes> transact(const Frame& frame);
  std::optional<std::uint16_t> shift_out(ByteView mosi, Bytes& miso);
  void report_transaction(std::string detail);

  Context& context_;
  std::vector<Outgoing> unread_;  // Oldest first. Empty except in SPI mode.
};

}  // namespace wirefarm::ip71x
