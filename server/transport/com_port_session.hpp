// The server's side of RFC 2217. No I/O.
#pragma once

#include "server/transport/telnet.hpp"
#include "server/transport/transport.hpp"

namespace wirefarm {

class ComPortSession final : public Telnet {
 public:
  class Listener : public Telnet::Listener {
   public:
    virtual void on_lines(const GatewayLines& lines) = 0;
    virtual void on_purge(Direction direction) = 0;

    // What a bridge says of its own clients: the data that follows ends with the next one's first
    // write; and one has left.
    virtual void on_shared_data() {}
    virtual void on_next_client() {}

    // How many of the client's bytes have yet to cross the line.
    virtual std::size_t unsent() const { return 0; }

   protected:
    ~Listener() = default;
  };

  explicit ComPortSession(Listener& listener)
      : Telnet(listener, Role::server), listener_(listener) {}

  // Tells the client of lines that moved. `line` is what it hears until it sets its own.
  void describe_device(const LineSettings& line, const DeviceLines& lines);

  const ClientLine& client_line() const { return client_; }

  // The client asked us to stop sending for now.
  bool suspended() const { return suspended_; }

 private:
  void on_command(std::uint8_t command, ByteView value) override;
  void on_com_port_agreed() override { notify_modem_state(0); }
  void on_signature(std::string_view text);
  std::uint8_t set_control(std::uint8_t request);
  void notify_modem_state(std::uint8_t changes);
  void reply(std::uint8_t command, ByteView value);
  void reply(std::uint8_t command, unsigned value);

  Listener& listener_;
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
