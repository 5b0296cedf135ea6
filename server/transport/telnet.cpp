#include "server/transport/telnet.hpp"

#include <utility>

namespace wirefarm {
namespace {

enum Telnet : std::uint8_t {
  end_subnegotiation = 240,
  begin_subnegotiation = 250,
  will = 251,
  wont = 252,
  please_do = 253,
  dont = 254,
  iac = 255,
};

enum Option : std::uint8_t { binary = 0, suppress_go_ahead = 3, com_port = 44 };

// The server answers each under its number plus 100.
enum Command : std::uint8_t {
  signature,
  set_baud_rate,
  set_data_size,
  set_parity,
  set_stop_size,
  set_control_line,
  notify_line_state,
  modem_state,
  suspend_flow,
  resume_flow,
  set_line_state_mask,
  set_modem_state_mask,
  purge_data,
};

constexpr std::size_t max_subnegotiation = 256;
constexpr std::uint8_t answer_offset = 100;

// A client may give any text as its signature, so a server that does not know these ignores them.
constexpr std::string_view shared_data_signature = "wirefarm: shared data";
constexpr std::string_view next_client_signature = "wirefarm: next client";

std::uint8_t modem_bits(const DeviceLines& lines) {
  return static_cast<std::uint8_t>((lines.cts ? 0x10 : 0) | (lines.dsr ? 0x20 : 0) |
                                   (lines.ri ? 0x40 : 0) | (lines.dcd ? 0x80 : 0));
}

Bytes big_endian(std::uint32_t number) {
  const auto byte = [number](int shift) { return static_cast<std::uint8_t>(number >> shift); };
  return {byte(24), byte(16), byte(8), byte(0)};
}

Bytes subnegotiation(std::uint8_t command, ByteView value) {
  Bytes message{iac, begin_subnegotiation, com_port, command};
  append(message, ComPortSession::escape(value));
  append(message, Bytes{iac, end_subnegotiation});
  return message;
}

}  // namespace

void ComPortSession::greet() {
  ours_.set(binary).set(suppress_go_ahead);
  theirs_.set(binary).set(com_port);
  listener_.on_reply(Bytes{iac, will, binary, iac, please_do, binary, iac, will, suppress_go_ahead,
                           iac, please_do, com_port});
}

void ComPortSession::receive(ByteView bytes) {
  for (const std::uint8_t byte : bytes) {
    switch (std::exchange(state_, State::data)) {
      case State::data:
        byte == iac ? void(state_ = State::command) : data_.push_back(byte);
        break;
      case State::command:
        take_command(byte);
        break;
      case State::option:
        negotiate(verb_, byte);
        break;
      case State::subnegotiation:
        // One that never ends is given up, so that data flows again.
        if (subnegotiation_.size() >= max_subnegotiation) break;
        state_ = byte == iac ? State::subnegotiation_command : State::subnegotiation;
        if (byte != iac) subnegotiation_.push_back(byte);
        break;
      case State::subnegotiation_command:
        if (byte == iac) {
          subnegotiation_.push_back(byte);
          state_ = State::subnegotiation;
        } else if (byte != end_subnegotiation) {
          take_command(byte);
        } else if (subnegotiation_.size() >= 2 && subnegotiation_[0] == com_port) {
          flush_data();  // It was sent under the old settings.
          obey(subnegotiation_[1], ByteView(subnegotiation_).subspan(2));
        }
        break;
    }
  }
  flush_data();
}

void ComPortSession::describe_device(const LineSettings& line, const DeviceLines& lines) {
  device_ = line;
  const std::uint8_t before = modem_bits(std::exchange(device_lines_, lines));
  if (before == modem_bits(lines)) return;
  auto changes = static_cast<std::uint8_t>((before ^ modem_bits(lines)) >> 4);
  if (lines.ri) changes &= 0x0B;  // Only the end of a ring has a bit.
  if (com_port_agreed_ && ((modem_bits(lines) | changes) & modem_mask_) != 0) {
    notify_modem_state(changes);
  }
}

Bytes ComPortSession::escape(ByteView data) {
  Bytes escaped;
  for (const std::uint8_t byte : data) escaped.insert(escaped.end(), byte == iac ? 2 : 1, byte);
  return escaped;
}

Bytes ComPortSession::request_baud(std::uint32_t baud) {
  return subnegotiation(set_baud_rate, big_endian(baud));
}

Bytes ComPortSession::request_lines(bool raised) {
  enum : std::uint8_t { dtr_on = 8, dtr_off = 9, rts_on = 11, rts_off = 12 };
  Bytes requests = subnegotiation(set_control_line, Bytes{raised ? dtr_on : dtr_off});
  append(requests, subnegotiation(set_control_line, Bytes{raised ? rts_on : rts_off}));
  return requests;
}

Bytes ComPortSession::announce_shared_data() {
  return subnegotiation(signature, as_bytes(shared_data_signature));
}

Bytes ComPortSession::request_next_client() {
  Bytes requests = subnegotiation(signature, as_bytes(next_client_signature));
  append(requests, subnegotiation(signature, {}));
  return requests;
}

void ComPortSession::take_command(std::uint8_t byte) {
  if (byte == iac) {
    data_.push_back(byte);
  } else if (byte == begin_subnegotiation) {
    subnegotiation_.clear();
    state_ = State::subnegotiation;
  } else if (byte >= will) {
    verb_ = byte;
    state_ = State::option;
  }
}

// A request for the state that an option already has gets no answer, or the two would never stop.
void ComPortSession::negotiate(std::uint8_t verb, std::uint8_t option) {
  const bool about_us = verb == please_do || verb == dont;
  const bool wanted = verb == please_do || verb == will;
  const bool granted =
      wanted && (option == binary || option == suppress_go_ahead || option == com_port);
  auto enabled = (about_us ? ours_ : theirs_)[option];
  if (enabled != wanted) {
    enabled = granted;
    const Telnet answer = about_us ? (granted ? will : wont) : (granted ? please_do : dont);
    listener_.on_reply(Bytes{iac, answer, option});
  }
  if (granted && option == com_port && !std::exchange(com_port_agreed_, true)) {
    notify_modem_state(0);
  }
  if (!ours_[com_port] && !theirs_[com_port]) com_port_agreed_ = false;
}

// A value of 0 asks for the setting. One that is not valid leaves it as it is.
void ComPortSession::obey(std::uint8_t command, ByteView value) {
  const std::uint8_t first = value.empty() ? 0 : value[0];
  switch (command) {
    case signature:
      if (value.empty()) reply(command, as_bytes("wirefarm"));
      if (as_text(value) == shared_data_signature) listener_.on_shared_data();
      if (as_text(value) == next_client_signature) listener_.on_next_client();
      return;
    case signature + answer_offset:
      return listener_.on_signature();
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
  listener_.on_reply(subnegotiation(static_cast<std::uint8_t>(command + answer_offset), value));
}

void ComPortSession::reply(std::uint8_t command, unsigned value) {
  reply(command, Bytes{static_cast<std::uint8_t>(value)});
}

void ComPortSession::flush_data() {
  if (!data_.empty()) listener_.on_data(std::exchange(data_, {}));
}

}  // namespace wirefarm
