#pragma once

#include <array>
#include <cstdint>

namespace wirefarm::arcnet {

// One direction of the chip: the enable commands that wait for the line, and the interrupts that
// wait for the host. Under command chaining each is a queue of two (6.5).
class Channel {
 public:
  static constexpr std::uint8_t depth = 2;

  bool is_enabled() const { return command_count_ > 0; }
  bool is_full() const { return command_count_ == depth; }
  std::uint8_t command() const { return commands_[0]; }

  void chain(std::uint8_t command) { commands_[command_count_++] = command; }

  void replace(std::uint8_t command) {
    command_count_ = cancelled_count_ = 0;
    chain(command);
  }

  // A disable marks the oldest command, which goes when the token next comes (table 6.5).
  void cancel() {
    if (cancelled_count_ < command_count_) ++cancelled_count_;
  }

  bool is_cancelling() const { return cancelled_count_ > 0; }

  void drop_cancelled() {
    while (is_cancelling()) finish();
  }

  void finish() {
    commands_[0] = commands_[1];
    --command_count_;
    if (is_cancelling()) --cancelled_count_;
  }

  // A third interrupt has nowhere to go, and is lost.
  void store_interrupt(bool acknowledged) {
    if (interrupt_count_ < depth) acknowledged_[interrupt_count_++] = acknowledged;
  }

  bool has_interrupt() const { return interrupt_count_ > 0; }
  bool was_acknowledged() const { return has_interrupt() && acknowledged_[0]; }

  void clear_interrupt() {
    if (!has_interrupt()) return;
    acknowledged_[0] = acknowledged_[1];
    --interrupt_count_;
  }

 private:
  std::array<std::uint8_t, depth> commands_{};
  std::array<bool, depth> acknowledged_{};
  std::uint8_t command_count_ = 0;
  std::uint8_t cancelled_count_ = 0;
  std::uint8_t interrupt_count_ = 0;
};

}  // namespace wirefarm::arcnet
