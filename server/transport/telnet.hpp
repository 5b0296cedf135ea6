// Telnet (RFC 854) with the COM port option (RFC 2217), from the server's side. No I/O.
#pragma once

#include <bitset>

#include "server/transport/transport.hpp"

namespace wirefarm {

class ComPortSession {
 public:
  class Listener {
   public:
    virtual void on_data(ByteView bytes) = 0;
    virtual void on_reply(ByteView bytes) = 0;  // For the client, as they are.
    virtual void on_lines(const GatewayLines& lines) = 0;
    virtual void on_purge(Direction direction) = 0;

    // What a bridge says of its own clients. The data that follows ends with the next one's first
    // write; and one has left, which the farm answers with its signature once it has taken that in.
    virtual void on_shared_data() {}
    virtual void on_next_client() {}
    virtual void on_signature() {}

   protected:
    ~Listener() = default;
  };

  explicit ComPortSession(Listener& listener) : listener_(listener) {}

  // Offers the options that a binary serial line needs.
  void greet();
  void receive(ByteView bytes);

  // Tells the client of lines that moved. `line` is what it hears until it sets its own.
  void describe_device(const LineSettings& line, const DeviceLines& lines);

  const ClientLine& client_line() const { return client_; }

  // The client asked us to stop sending for now.
  bool suspended() const { return suspended_; }

  static Bytes escape(ByteView data);

  // What a client sends. Negotiation and data are the same both ways, so the bridge has a session.
  static Bytes request_baud(std::uint32_t baud);
  static Bytes request_lines(bool raised);  // DTR and RTS.
  static Bytes announce_shared_data();
  static Bytes request_next_client();

 private:
  enum class State { data, command, option, subnegotiation, subnegotiation_command };

  void take_command(std::uint8_t byte);
  void negotiate(std::uint8_t verb, std::uint8_t option);
  void obey(std::uint8_t command, ByteView value);
  std::uint8_t set_control(std::uint8_t request);
  void notify_modem_state(std::uint8_t changes);
  void reply(std::uint8_t command, ByteView value);
  void reply(std::uint8_t command, unsigned value);
  void flush_data();

  Listener& listener_;
  State state_ = State::data;
  std::uint8_t verb_ = 0;
  Bytes data_;
  Bytes subnegotiation_;
  std::bitset<256> ours_;  // The options that are on, or that we have offered.
  std::bitset<256> theirs_;
  bool com_port_agreed_ = false;

  LineSettings device_;
  DeviceLines device_lines_;
  ClientLine client_;
  GatewayLines gateway_lines_;
  std::uint8_t outbound_flow_ = 1;
  std::uint8_t inbound_flow_ = 14;
  std::uint8_t modem_mask_ = 0xFF;
  bool suspended_ = false;
};

}  // namespace wirefarm
