#pragma once

#include "server/unit/hardware_output.hpp"

namespace wirefarm {

// Stands in a model's place, and has real hardware do the work.
class Proxy final : public Device, Upstream::Listener {
 public:
  explicit Proxy(Unit& unit);

  const Protocol& protocol(PortId /*port*/) const override { return protocol_.requests(); }
  std::optional<LineSettings> line(PortId /*port*/) const override { return line_; }

  void on_power_on() override;
  void on_power_off();
  void on_frame(PortId port, const Frame& frame) override;
  void on_client(PortId port, const Peer& client, bool arrived) override;
  void on_lines(PortId port, const GatewayLines& lines) override;

  // Whether a stream's bytes may go to the hardware before their frame has ended.
  bool may_cut_through() const;

  bool is_cut_off() const { return running_->upstream.loses_input(); }
  std::uint64_t last_session() const { return last_session_; }  // To come or send; the API's too.

  // A frame as the gateway sent it, whether or not it reaches the hardware.
  void on_request(const WireFrame& frame) { protocol_.note_request(frame); }

 private:
  struct Running {
    explicit Running(Proxy& proxy);

    Upstream upstream;
    HardwareOutput output;
    Timer next_look;
  };

  Context& context() const;
  Wire* gateway() const;
  void set_line(ClientLine line);
  void follow_gateway();
  void update_hold();

  void on_connected() override;
  void on_problem(const std::string& why) override;
  void on_lost(std::size_t bytes, std::string_view why) override;
  void on_bytes(ByteView bytes) override { running_->output.add(bytes); }
  void on_line(const LineSettings& line) override;
  void on_device_lines(const DeviceLines& lines) override { context().set_lines(0, lines); }
  void on_flushed() override { update_hold(); }

  Unit& unit_;
  std::shared_ptr<const ProxySpec> spec_;
  BorrowedProtocol protocol_;
  std::optional<LineSettings> line_ = protocol_.line();  // The upstream's, once it has told.
  std::unique_ptr<Running> running_;
  std::uint64_t gateway_ = 0;  // The session that came or sent last.
  std::uint64_t last_session_ = 0;
  bool holds_input_ = false;
};

}  // namespace wirefarm
