// Calls through a modem on the serial port (RegNo. 4). DCD tells how a call stands. So do the
// modem's result codes, for endpoints that have no lines. On a phone bus, the bus is that modem.
#pragma once

#include <array>

#include "devices/bus/subscriber.hpp"
#include "devices/pd601/errors.hpp"

namespace wirefarm::pd601 {

enum class Progress { ready, waiting, failed };

enum class Call { idle, dialling, connected, hanging_up };
inline constexpr std::array<std::string_view, 4> call_names{"idle", "dialling", "connected",
                                                            "hanging_up"};

class Modem {
 public:
  Modem(Context& context, Errors& errors) : context_(context), errors_(errors) {}

  // Works towards a connection to PhoneNumber. Ask again after each event, until it is not waiting.
  Progress connect();

  // Nobody waits for the outcome any more.
  void abandon() { awaited_ = failed_ = false; }
  void reset();

  // After each event, with DTR as written to Handshake.
  void follow_lines(bool dtr);

  void on_result(std::string_view line);
  void on_call_timer();
  void on_escape_timer();

  void plug(phone::Exchange* exchange, phone::Subscriber& module);
  phone::Ring on_ring();
  void on_progress(phone::Progress progress);

  Call call() const { return call_; }
  bool on_line() const { return carrier_ || call_ == Call::connected; }

  // Whether the serial port carries commands and result codes.
  bool busy() const { return call_ == Call::dialling || call_ == Call::hanging_up; }

 private:
  bool has_wanted_call() const;
  void follow_carrier(bool carrier);
  void leave_exchange();
  void dial();
  void establish();
  void hang_up();
  void fail(std::string_view cause);
  void enter(Call call);
  void say(std::string_view text) { context_.send(serial_port, as_bytes(text), {}); }

  Context& context_;
  Errors& errors_;
  Call call_ = Call::idle;
  std::string number_;
  std::size_t hangup_steps_taken_ = 0;
  bool carrier_ = false;
  bool awaited_ = false;
  bool failed_ = false;

  phone::Exchange* exchange_ = nullptr;
  phone::Subscriber* module_ = nullptr;
  bool off_hook_ = false;  // On the bus.
  bool dtr_ = true;
};

}  // namespace wirefarm::pd601
