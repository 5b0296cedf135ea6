#pragma once

#include <string>
#include <string_view>

#include "devices/core/bytes.hpp"
#include "devices/core/time.hpp"

namespace wirefarm::arcnet {

// What a chip is soldered to. As it stands here it is a bare board, with nothing to drive the chip.
class Board {
 public:
  virtual ~Board() = default;

  // The cells of the chip's RAM, which are kept where users can dump them and break them.
  virtual Bytes load(std::size_t /*address*/, std::size_t size) const { return Bytes(size); }
  virtual void store(std::size_t /*address*/, ByteView /*bytes*/) {}

  // May use the chip's registers.
  virtual void on_interrupt(bool /*asserted*/) {}

  // The core has woken, and Chip::write_signature() is due.
  virtual void on_wake() {}

  // The driver has pointed at the signature to read it.
  virtual void on_signature_fetched() {}

  virtual bool is_revision_b() const { return false; }

  // Whether the driver is outside the farm, and so needs time to free a buffer.
  virtual bool has_outside_driver() const { return false; }

  // For how long the line may stand still while the driver catches up.
  virtual Duration hold_limit() const { return {}; }

  virtual void note(std::string_view /*event*/, const std::string& /*text*/) {}
  virtual void report(std::string_view /*finding*/, const std::string& /*detail*/) {}
  virtual bool suffers(std::string_view /*fault*/) { return false; }
};

}  // namespace wirefarm::arcnet
