#include "server/transport/com_port_client.hpp"

#include <utility>

namespace wirefarm {
namespace {

using namespace com_port;

enum Control { no_flow = 1, hardware_flow = 3, break_on = 5, dtr_on = 8, rts_on = 11 };

template <class Setting>
bool adopt(std::optional<Setting>& known, const std::optional<Setting>& wanted) {
  return wanted && std::exchange(known, wanted) != wanted;
}

}  // namespace

void ComPortClient::set_line(const ClientLine& line) {
  if (adopt(line_.baud, line.baud)) send_command(set_baud_rate, big_endian(*line.baud));
  if (adopt(line_.data_bits, line.data_bits)) request(set_data_size, *line.data_bits);
  if (adopt(line_.parity, line.parity)) request(set_parity, static_cast<int>(*line.parity) + 1);
  if (adopt(line_.stop_bits, line.stop_bits)) request(set_stop_size, *line.stop_bits);
  if (std::exchange(line_.hardware_flow, line.hardware_flow) != line.hardware_flow)
    request(set_control_line, line.hardware_flow ? hardware_flow : no_flow);
}

void ComPortClient::set_lines(const GatewayLines& lines) {
  const std::optional<GatewayLines> before = std::exchange(lines_, lines);
  const auto set = [this](Control on, bool level) {
    request(set_control_line, level ? on : on + 1);
  };
  if (!before || before->dtr != lines.dtr) set(dtr_on, lines.dtr);
  if (!before || before->rts != lines.rts) set(rts_on, lines.rts);
  if (before.value_or(GatewayLines()).sending_break != lines.sending_break)
    set(break_on, lines.sending_break);
}

void ComPortClient::purge_unsent() {
  constexpr int transmit_buffer = 2;
  request(purge_data, transmit_buffer);
}

// A value of 0 asks for the setting.
void ComPortClient::ask_for_state() {
  send_command(set_baud_rate, big_endian(0));
  for (const Command command : {set_data_size, set_parity, set_stop_size}) request(command, 0);
  send_command(modem_state, {});
}

bool ComPortClient::take_setting(std::uint8_t command, ByteView value) {
  std::uint32_t number = 0;
  for (const std::uint8_t byte : value) number = number << 8 | byte;
  const auto is = [&](Command setting, std::uint32_t least, std::uint32_t most) {
    return command == setting + answer_offset && number >= least && number <= most;
  };
  if (is(set_baud_rate, 1, UINT32_MAX)) {
    confirmed_.baud = number;
  } else if (is(set_data_size, 5, 8)) {
    confirmed_.data_bits = static_cast<std::uint8_t>(number);
  } else if (is(set_parity, 1, 5)) {
    confirmed_.parity = static_cast<Parity>(number - 1);
  } else if (is(set_stop_size, 1, 3)) {
    confirmed_.stop_bits = number == 1 ? 1 : 2;
  } else {
    return false;
  }
  return true;
}

void ComPortClient::on_command(std::uint8_t command, ByteView value) {
  if (take_setting(command, value)) listener_.on_line(confirmed_);
  if (command == signature + answer_offset) listener_.on_signature(as_text(value));
  if (command != modem_state + answer_offset || value.empty()) return;
  const auto has = [&](ModemBit bit) { return (value[0] & bit) != 0; };
  listener_.on_device_lines({.cts = has(cts), .dsr = has(dsr), .dcd = has(dcd), .ri = has(ri)});
}

void ComPortClient::request(Command command, int value) {
  send_command(command, Bytes{static_cast<std::uint8_t>(value)});
}

}  // namespace wirefarm
