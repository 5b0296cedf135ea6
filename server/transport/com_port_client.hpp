// The client's side of RFC 2217. No I/O.
#pragma once

#include "server/transport/telnet.hpp"
#include "server/transport/transport.hpp"

namespace wirefarm {

class ComPortClient final : public Telnet {
 public:
  class Listener : public Telnet::Listener {
   public:
    virtual void on_device_lines(const DeviceLines& lines) = 0;
    virtual void on_line(const LineSettings& /*line*/) {}  // As the server has confirmed it.
    virtual void on_signature(std::string_view /*text*/) {}

   protected:
    ~Listener() = default;
  };

  explicit ComPortClient(Listener& listener)
      : Telnet(listener, Role::client), listener_(listener) {}

  // These two send only what has changed. A setting that `line` lacks stays as it is.
  void set_line(const ClientLine& line);
  void set_lines(const GatewayLines& lines);

  void purge_unsent();

  // Has the server tell its settings and modem lines.
  void ask_for_state();

  // An empty text asks for the server's.
  void sign(std::string_view text) { send_command(com_port::signature, as_bytes(text)); }

 private:
  void on_command(std::uint8_t command, ByteView value) override;
  bool take_setting(std::uint8_t command, ByteView value);
  void request(com_port::Command command, int value);

  Listener& listener_;
  ClientLine line_;
  LineSettings confirmed_;
  std::optional<GatewayLines> lines_;
};

}  // namespace wirefarm
