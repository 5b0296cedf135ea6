// Carries packets between the module and its MCU, in the form that the interface mode calls for.
#pragma once

#include <vector>

#include "devices/ip71x/commands.hpp"
#include "devices/ip71x/slave.hpp"

namespace wirefarm::ip71x {

class McuLink {
 public:
  explicit McuLink(Context& context) : context_(context) {}

  Interface interface() const { return interface_of(stored_mode()).value(); }
  void set_mode(std::uint16_t mode);

  // Takes up the stored mode, at power-on and whenever it may have changed.
  void follow_mode();
  void on_clients_changed();

  // The MCU may have missed a change of mode, or lost a part of a transfer.
  void on_disturbance() { doubted_ = true; }

  // The packets that a frame from the MCU amounts to. Their lengths and checksums are right.
  std::vector<Bytes> receive(const Frame& frame);

  struct Outgoing {
    Bytes packet;
    std::optional<Peer> to;
    std::optional<std::uint16_t> next_mode;  // Takes effect once the MCU has the packet.
  };

  // Whether a packet that is sent now could ever reach an MCU.
  bool can_deliver() const { return slave_ || context_.has_endpoint(mcu_port); }
  void send(Outgoing outgoing);

 private:
  std::uint16_t stored_mode() const;
  void receive_message(const Frame& frame, std::vector<Bytes>& packets);
  void end_transfer(std::vector<Bytes>& packets);
  void admit(ByteView packet, std::vector<Bytes>& packets);
  void blame(Flaw flaw);
  void update_interrupt();

  Context& context_;
  std::uint16_t mode_ = 0;      // The last that was taken up.
  std::optional<Slave> slave_;  // In SPI and I2C modes.
  bool interrupt_ = false;
  bool doubted_ = false;  // Until a sound packet or transfer, the MCU gets no blame for their form.
};

}  // namespace wirefarm::ip71x
