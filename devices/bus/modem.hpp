// The gateway's side of a Hayes modem: commands, result codes, and the escape from data. What
// happens on the telephone line is the business of its Line.
#pragma once

#include "devices/bus/at_settings.hpp"
#include "devices/core/device.hpp"

namespace wirefarm::phone {

inline constexpr PortId modem_port = 0;

namespace timer {
enum : TimerId { escape, carrier_wait, call_step, ring_end };
}

// By their numeric codes.
enum class Result {
  ok = 0,
  connect = 1,
  ring = 2,
  no_carrier = 3,
  error = 4,
  busy = 7,
  no_answer = 8
};

class Line {
 public:
  // These two end in Modem::on_connect() or Modem::on_call_ended(), perhaps before they return.
  virtual void dial_out(const std::string& number) = 0;
  virtual void pick_up() = 0;

  virtual void put_down(const std::string& reason) = 0;
  virtual void carry(const Frame& data) = 0;

  // The modem's lines may now follow other rules.
  virtual void on_settings_changed() = 0;

 protected:
  ~Line() = default;
};

class Modem {
 public:
  Modem(Context& context, Line& line);

  void receive(const Frame& frame);
  void on_escape_timer();
  void on_dtr(bool on);

  // Returns whether the modem will answer by itself, now or after more rings.
  bool on_ring();
  void on_ringing_stopped() { rings_ = 0; }
  void on_connect();
  void on_call_ended(Result result);

  // False if the data is lost, because the gateway has escaped to commands or there is no call.
  bool on_data(ByteView data);

  DeviceLines lines(bool carrier, bool ringing) const;

  bool is_on_hook() const { return mode_ == Mode::command; }
  Duration carrier_wait() const { return std::chrono::seconds(settings_.number("S7")); }
  Duration carrier_loss_time() const {
    return std::chrono::milliseconds(100) * settings_.number("S10");
  }

 private:
  enum class Mode { command, connecting, data, online_command };

  // A command that returns a result ends its line with it. One that starts a call ends it too.
  using Outcome = std::optional<Result>;

  std::size_t receive_commands(ByteView bytes);
  void watch_for_escape(ByteView data);
  void run(const std::string& line);
  Outcome run(const AtCommand& command);
  Outcome act(const AtCommand& command);
  Outcome access_ring_count(const AtCommand& command);
  Outcome start_call(const AtCommand& command);
  void hang_up(const std::string& reason);
  void load_profile();
  char character(std::string_view name) const { return static_cast<char>(settings_.number(name)); }
  void say(Result result);
  void say(std::string_view information);
  void send(std::string_view text);

  Context& context_;
  Line& line_;
  LineEditor editor_;
  Mode mode_ = Mode::command;

  Settings settings_;
  int rings_ = 0;  // S1.
  bool dtr_ = true;

  Time last_data_{};
  int escapes_ = 0;  // How much of "+++" has come.
};

}  // namespace wirefarm::phone
