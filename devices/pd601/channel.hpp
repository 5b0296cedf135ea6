// The RS-232 port as it runs: its configuration, its mode, its lines, and the parts behind them.
#pragma once

#include "devices/pd601/input_buffer.hpp"
#include "devices/pd601/modem.hpp"
#include "devices/pd601/output_buffer.hpp"
#include "devices/pd601/reservation.hpp"

namespace wirefarm::pd601 {

// What the serial port is doing with its bytes.
enum class Mode { disabled, pnet, data, modem };
inline constexpr std::array<std::string_view, 4> mode_names{"disabled", "pnet", "data", "modem"};

// RTS and DTR as written to Handshake. Flow control and hanging up override them for a time.
struct ManualLines {
  bool rts = true;
  bool dtr = true;
};

class Channel {
 public:
  explicit Channel(Context& context);

  const Configuration& running() const { return running_; }
  Mode mode() const;
  LineSettings line() const;

  // Whether OutputBuffer is ever sent in this configuration.
  bool has_data_out() const { return has(Functions::data_out); }

  // Initialisation has two halves, and the port is deaf and mute between them.
  void shut_down();
  void start_up();
  bool restarting() const { return restarting_; }

  // Reports a finding, unless the master may be wrong about the register that it rests on.
  void blame(Swno basis, std::string_view finding, std::string detail);

  void reset();
  void enter_master_reset() { running_ = running_.after_master_reset(); }

  void receive(ByteView bytes, bool line_error);
  void follow_break(bool sending_break);

  // Gets the port ready to send a request: waits for CTS, and dials if need be.
  Progress open_for_request();

  // Sends a register message on either port, unless that port is not carrying them now.
  void send_message(PortId port, Bytes message, const std::optional<Peer>& to = {});

  // Handshake (RegNo. 2).
  bool rts() const { return running_.handshake ? !input.full() : manual.rts; }
  bool dtr() const { return manual.dtr && modem.call() != Call::hanging_up; }

  // After each event: follows the input lines and sends what can be sent, then sets the outputs.
  void transmit();
  void drive_lines();

 private:
  bool has(Functions direction) const;
  bool receiving() const;
  Progress open_for_data();

  Context& context_;
  Configuration running_;
  bool restarting_ = false;
  bool in_break_ = false;
  bool held_ = false;
  std::optional<DeviceLines> driven_;

 public:
  ManualLines manual;
  Doubts doubts;
  Errors errors{context_};
  InputBuffer input{context_, running_, errors, doubts};
  OutputBuffer output{context_, running_};
  Reservation reservation{context_, errors};
  Modem modem{context_, errors};
};

}  // namespace wirefarm::pd601
