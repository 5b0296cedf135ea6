// On a circuit board no access is ever lost or damaged, but on the `host` port it may be. This
// keeps the parts of a chip about which its driver may therefore be wrong. They give no findings.
#pragma once

namespace wirefarm::arcnet {

enum class Part { selection, configuration, setup_1, setup_2, packet_size, transmitter, receiver };

class Doubts {
 public:
  void raise() { doubted_ = ~0U; }
  void settle(Part part) { doubted_ &= ~bit(part); }
  bool has(Part part) const { return (doubted_ & bit(part)) != 0; }

  void on_read(Part part) { read_ |= bit(part); }
  bool was_read(Part part) const { return (read_ & bit(part)) != 0; }

  // A driver that reads a register may write its damaged bits back, and a write to register 7 may
  // have been meant for another sub-address.
  void on_written(Part part) {
    if (!was_read(part) && !has(Part::selection)) settle(part);
  }

 private:
  static unsigned bit(Part part) { return 1U << static_cast<unsigned>(part); }

  unsigned doubted_ = 0;
  unsigned read_ = 0;
};

}  // namespace wirefarm::arcnet
