// The module as a slave on SPI or I2C, where packets wait until the MCU comes to read them.
#pragma once

#include <vector>

#include "devices/core/device.hpp"
#include "devices/ip71x/interface.hpp"
#include "devices/ip71x/packet.hpp"

namespace wirefarm::ip71x {

// A transfer is one chip select, or what lies between a start and a stop.
class Slave {
 public:
  // What a transfer came to.
  struct Outcome {
    std::optional<Bytes> written;  // Meant as a packet, and not yet checked.
    std::optional<std::uint16_t> next_mode;
    std::optional<Flaw> flaw;
  };

  explicit Slave(std::uint16_t mode) : mode_(mode) {}

  // Returns false if there is no room.
  bool offer(Bytes packet, std::optional<std::uint16_t> next_mode);
  std::size_t unread() const { return unread_.size(); }

  // The mode is of the same interface, but may have another I2C address.
  void set_mode(std::uint16_t mode) { mode_ = mode; }

  // Begins a transfer or goes on with it. Returns as many bytes as it takes.
  Bytes exchange(ByteView bytes);
  bool in_transfer() const { return !heard_.empty(); }
  Outcome end_transfer();

 private:
  struct Waiting {
    Bytes packet;
    std::optional<std::uint16_t> next_mode;
  };

  bool is_spi() const { return interface_of(mode_) == Interface::spi; }
  void begin_transfer(std::uint8_t first);
  Outcome end_spi_transfer(ByteView mosi);
  Outcome end_i2c_transfer(ByteView heard);
  Outcome take_oldest();

  std::uint16_t mode_;
  std::vector<Waiting> unread_;  // Oldest first.

  // The transfer in progress: what the MCU has sent, and what it gets before idle bytes.
  Bytes heard_;
  Bytes answer_;
};

}  // namespace wirefarm::ip71x
