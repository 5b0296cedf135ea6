// The chip's use of its own modem: call and answer modes, and their time-outs (datasheet 10.3.3).
#pragma once

#include "devices/bus/subscriber.hpp"
#include "devices/core/device.hpp"
#include "devices/webchip/registers.hpp"

namespace wirefarm::webchip {

class Telephone {
 public:
  enum class State : std::uint8_t { idle, pausing, connecting, online };

  static constexpr std::string_view state_names[] = {"idle", "pausing", "connecting", "online"};

  Telephone(Context& context, phone::Subscriber& chip) : context_(context), chip_(chip) {}

  void plug(phone::Exchange* exchange);

  // Dials when the registers begin to ask for a call, and hangs up when they drop the link.
  void follow(const Registers& registers, bool has_table);

  // For the `call` action. Throws Error.
  void call(const Registers& registers, bool has_table);

  // For an alarm, which the MCU may send from either mode. A call that is up will do.
  void call_if_free(const Registers& registers);

  phone::Ring on_ring(const Registers& registers, bool has_table);
  void on_progress(phone::Progress progress);
  void on_valid_data();
  void on_timeout();
  void on_restart();

  State state() const { return state_; }

 private:
  bool is_off_hook() const { return state_ == State::connecting || state_ == State::online; }
  void dial();
  void hang_up(const std::string& reason);
  void enter(State state);

  Context& context_;
  phone::Subscriber& chip_;
  phone::Exchange* exchange_ = nullptr;
  State state_ = State::idle;
  bool call_wanted_ = false;
};

}  // namespace wirefarm::webchip
