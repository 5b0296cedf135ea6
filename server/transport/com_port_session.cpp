#include "server/transport/com_port_session.hpp"

#include <utility>

namespace wirefarm {
namespace {

using namespace com_port;

std::uint8_t modem_bits(const DeviceLines& lines) {
  return static_cast<std::uint8_t>((lines.cts ? cts : 0) | (lines.dsr ? dsr : 0) |
                                   (lines.ri ? ri : 0) | (lines.dcd ? dcd : 0));
}

}  // namespace

void ComPortSession::describe_device(const LineSettings& line, const DeviceLines& lines) {
  device_ = line;
  const std::uint8_t before = modem_bits(std::exchange(device_lines_, lines));
  if (before == modem_bits(lines)) return;
  auto changes = static_cast<std::uint8_t>((before ^ modem_bits(lines)) >> 4);
  if (lines.ri) changes &= 0x0B;  // Only the end of a ring has a bit.
  if (has_com_port() && ((modem_bits(lines) | changes) & modem_mask_) != 0) {
    notify_modem_state(changes);
  }
}

// A value of 0 asks for the setting. One that is not valid leaves it as it is.
void ComPortSession::on_command(std::uint8_t command, ByteView value) {
  const std::uint8_t first = value.empty() ? 0 : value[0];
  switch (command) {
    case signature:
      return on_signature(as_text(value));
    case set_baud_rate: {
      std::uint32_t baud = 0;
      for (const std::uint8_t byte : value) baud = baud << 8 | byte;
      if (baud != 0 && value.size() == 4) client_.baud = baud;
      return reply(command, big_endian(client_.baud.value_or(device_.baud)));
    }
    case set_data_size:
      if (first >= 5 && first <= 8) client_.data_bits = first;
      return reply(command, client_.data_bits.value_or(device_.data_bits));
    case set_parity:
      if (first >= 1 && first <= 5) client_.parity = static_cast<Parity>(first - 1);
      return reply(command, static_cast<unsigned>(client_.parity.value_or(device_.parity)) + 1);
    case set_stop_size:
      // 3 is one and a half bits, which no receiver can tell from two.
      if (first >= 1 && first <= 3) client_.stop_bits = first == 1 ? 1 : 2;
      return reply(command, first == 3 ? first : client_.stop_bits.value_or(device_.stop_bits));
    case set_control_line:
      reply(command, set_control(first));
      return listener_.on_lines(gateway_lines_);
    case notify_line_state:
      return reply(command, 0U);
    case modem_state:
      return notify_modem_state(0);
    case suspend_flow:
    case resume_flow:
      suspended_ = command == suspend_flow;
      return;
    case set_modem_state_mask:
      modem_mask_ = first;
      return reply(command, first);
    case set_line_state_mask:
      return reply(command, first);
    case purge_data:
      if (first == 1 || first == 3) listener_.on_purge(Direction::from_device);
      if (first == 2 || first == 3) listener_.on_purge(Direction::to_device);
      return reply(command, first);
    default:
      return;
  }
}

void ComPortSession::on_signature(std::string_view text) {
  if (text.empty()) reply(signature, as_bytes("wirefarm"));
  if (text == shared_data) listener_.on_shared_data();
  if (text == next_client) listener_.on_next_client();
  if (text == unsent)
    reply(signature, as_bytes(std::string(unsent) + std::to_string(listener_.unsent())));
}

// Break, DTR and RTS each have three values in a row: ask, on and off.
std::uint8_t ComPortSession::set_control(std::uint8_t request) {
  constexpr std::uint8_t hardware = 3;
  constexpr std::uint8_t inbound_by_dtr = 18;
  if (request >= 4 && request <= 12) {
    const std::array lines{&gateway_lines_.sending_break, &gateway_lines_.dtr, &gateway_lines_.rts};
    bool& line = *lines[(request - 4) / 3];
    const int operation = (request - 4) % 3;
    if (operation != 0) line = operation == 1;
    return static_cast<std::uint8_t>(request - operation + (line ? 1 : 2));
  }
  if (request >= 13 && request <= 16) {
    if (request != 13) inbound_flow_ = request;
    return inbound_flow_;
  }
  if (request == inbound_by_dtr) return inbound_flow_;
  if (request >= 1 && request <= hardware) {
    outbound_flow_ = request;
    inbound_flow_ = request + 13;
    client_.hardware_flow = request == hardware;
  }
  return outbound_flow_;
}

void ComPortSession::notify_modem_state(std::uint8_t changes) {
  reply(modem_state, (modem_bits(device_lines_) | changes) & modem_mask_);
}

void ComPortSession::reply(std::uint8_t command, ByteView value) {
  send_command(static_cast<std::uint8_t>(command + answer_offset), value);
}

void ComPortSession::reply(std::uint8_t command, unsigned value) {
  reply(command, Bytes{static_cast<std::uint8_t>(value)});
}

}  // namespace wirefarm
