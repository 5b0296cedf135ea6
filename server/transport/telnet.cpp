#include "server/transport/telnet.hpp"

#include <utility>

namespace wirefarm {
namespace {

enum Code : std::uint8_t {
  end_subnegotiation = 240,
  begin_subnegotiation = 250,
  will = 251,
  wont = 252,
  please_do = 253,
  dont = 254,
  iac = 255,
};

enum Option : std::uint8_t { binary = 0, suppress_go_ahead = 3, com_port_option = 44 };

constexpr std::size_t max_subnegotiation = 256;

}  // namespace

Bytes com_port::big_endian(std::uint32_t number) {
  const auto byte = [number](int shift) { return static_cast<std::uint8_t>(number >> shift); };
  return {byte(24), byte(16), byte(8), byte(0)};
}

void Telnet::greet() {
  const bool serves = role_ == Role::server;
  ours_.set(binary).set(suppress_go_ahead);
  theirs_.set(binary);
  (serves ? theirs_ : ours_).set(com_port_option);
  listener_.on_reply(Bytes{iac, will, binary, iac, please_do, binary, iac, will, suppress_go_ahead,
                           iac, serves ? please_do : will, com_port_option});
}

void Telnet::receive(ByteView bytes) {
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
        } else if (subnegotiation_.size() >= 2 && subnegotiation_[0] == com_port_option) {
          flush_data();  // It was sent under the old settings.
          on_command(subnegotiation_[1], ByteView(subnegotiation_).subspan(2));
        }
        break;
    }
  }
  flush_data();
}

Bytes Telnet::escape(ByteView data) {
  Bytes escaped;
  for (const std::uint8_t byte : data) escaped.insert(escaped.end(), byte == iac ? 2 : 1, byte);
  return escaped;
}

void Telnet::send_command(std::uint8_t command, ByteView value) {
  Bytes message{iac, begin_subnegotiation, com_port_option, command};
  append(message, escape(value));
  append(message, Bytes{iac, end_subnegotiation});
  listener_.on_reply(message);
}

void Telnet::take_command(std::uint8_t byte) {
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
void Telnet::negotiate(std::uint8_t verb, std::uint8_t option) {
  const bool about_us = verb == please_do || verb == dont;
  const bool wanted = verb == please_do || verb == will;
  const bool granted =
      wanted && (option == binary || option == suppress_go_ahead || option == com_port_option);
  auto enabled = (about_us ? ours_ : theirs_)[option];
  if (enabled != wanted) {
    enabled = granted;
    const Code answer = about_us ? (granted ? will : wont) : (granted ? please_do : dont);
    listener_.on_reply(Bytes{iac, answer, option});
  }
  if (granted && option == com_port_option && !std::exchange(com_port_agreed_, true))
    on_com_port_agreed();
  if (!ours_[com_port_option] && !theirs_[com_port_option]) com_port_agreed_ = false;
}

void Telnet::flush_data() {
  if (!data_.empty()) listener_.on_data(std::exchange(data_, {}));
}

}  // namespace wirefarm
