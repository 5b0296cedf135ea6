#include "devices/pd601/channel.hpp"

#include <utility>

#include "devices/core/text.hpp"

namespace wirefarm::pd601 {

Channel::Channel(Context& context)
    : context_(context), running_(Configuration::stored_in(context.properties())) {
  if (running_.complaint()) running_ = running_.fallback();
}

Mode Channel::mode() const {
  if (running_.functions == Functions::disabled) return Mode::disabled;
  if (modem.busy()) return Mode::modem;
  const bool pnet = running_.functions == Functions::pnet;
  if (!running_.sms_mode) return pnet ? Mode::pnet : Mode::data;
  if (!modem.on_line()) return Mode::data;
  return pnet ? Mode::pnet : Mode::disabled;
}

LineSettings Channel::line() const {
  const bool pnet = running_.functions == Functions::pnet && mode() != Mode::data;
  return {.baud = running_.baudrate,
          .data_bits = pnet ? std::uint8_t{8} : running_.data_bits,
          .parity = static_cast<Parity>(running_.parity),
          .hardware_flow = running_.handshake};
}

bool Channel::has(Functions direction) const {
  return running_.functions == direction || running_.functions == Functions::data_in_out ||
         (running_.functions == Functions::pnet && running_.sms_mode);
}

void Channel::shut_down() {
  restarting_ = true;
  input.clear();
  output.clear();
  modem.abandon();
}

void Channel::start_up() {
  restarting_ = false;
  const Configuration stored = Configuration::stored_in(context_.properties());
  if (const auto complaint = stored.complaint()) {
    errors.raise(ChError::configuration, fmt::format("configuration error: {}", *complaint));
    return;
  }
  errors.clear(ChError::configuration);
  running_ = stored;
  if (!running_.modem_mode || running_.functions == Functions::disabled) modem.reset();
}

void Channel::blame(Swno basis, std::string_view finding, std::string detail) {
  if (!doubts.has(basis)) context_.report(finding, std::move(detail));
}

void Channel::reset() {
  shut_down();
  modem.reset();
  reservation.reset();
  errors.reset();
  manual = {};
  running_ = Configuration::stored_in(context_.properties()).fallback();
  start_up();
}

bool Channel::receiving() const {
  return !restarting_ && mode() == Mode::data && has(Functions::data_in) && !running_.simulation;
}

void Channel::receive(ByteView bytes, bool line_error) {
  if (modem.busy()) {
    if (!line_error) modem.on_result(as_text(bytes));
  } else if (receiving()) {
    input.receive(bytes, line_error);
  }
}

void Channel::follow_break(bool sending_break) {
  const bool began = !std::exchange(in_break_, sending_break) && sending_break;
  // To a UART, a break is a zero with no stop bit.
  if (began && receiving()) input.receive(Bytes{0}, true);
}

Progress Channel::open_for_request() {
  if (restarting_) return Progress::waiting;
  if (running_.functions != Functions::pnet) return Progress::failed;
  if (held_) return Progress::waiting;
  const Progress call = running_.modem_mode ? modem.connect() : Progress::ready;
  return call == Progress::ready && mode() != Mode::pnet ? Progress::failed : call;
}

Progress Channel::open_for_data() {
  if (restarting_ || held_ || !has_data_out()) return Progress::waiting;
  // An SMS is a command to the modem itself, so it needs no call and must wait for one to end.
  if (running_.sms_mode) return mode() == Mode::data ? Progress::ready : Progress::waiting;
  return running_.modem_mode ? modem.connect() : Progress::ready;
}

void Channel::send_message(PortId port, Bytes message, const std::optional<Peer>& to) {
  if (port == register_port || mode() == Mode::pnet) {
    context_.send(port, message, {.to = to});
  }
}

void Channel::transmit() {
  modem.follow_lines(manual.dtr);
  const bool held = running_.handshake && !context_.properties().boolean("cts");
  if (held != std::exchange(held_, held)) {
    context_.hold_output(serial_port, held);
    output.hold(held);
  }
  while (output.ready()) {
    const Progress progress = open_for_data();
    if (progress == Progress::waiting) return;
    if (progress == Progress::ready) {
      output.transmit(line().byte_time());
    } else {
      output.pop();
    }
  }
}

void Channel::drive_lines() {
  // As through a null-modem cable.
  const DeviceLines lines{.cts = rts(), .dsr = dtr(), .dcd = dtr()};
  if (lines != std::exchange(driven_, lines)) context_.set_lines(serial_port, lines);
}

}  // namespace wirefarm::pd601
