// A device: one chip, driven either by the user through `host` or by the built-in driver.
#pragma once

#include <memory>

#include "devices/arcnet/applications.hpp"
#include "devices/arcnet/driver.hpp"
#include "devices/arcnet/host_port.hpp"

namespace wirefarm::arcnet {

class Node final : public Device, private Board, private Driver::Listener {
 public:
  explicit Node(Context& context);

  const Protocol& protocol(PortId port) const override;
  std::optional<LineSettings> line(PortId /*port*/) const override { return std::nullopt; }

  void on_power_on() override;
  void on_frame(PortId port, const Frame& frame) override;
  void on_timer(TimerId timer) override;
  void on_disturbance() override;
  void on_properties_changed(const Values& before) override;
  void on_memory_changed(MemoryId memory) override;
  void refresh() override;
  void on_clients_changed(PortId port) override;
  void on_fault(std::string_view name, const Values& parameters) override;
  void on_fault_end(std::string_view name) override;
  void on_action(std::string_view action, const Values& arguments) override;

  // For the bus. A node that is plugged into nothing has a stretch of cable to itself.
  void plug_into(Segment& segment, bool announced);
  void unplug();

 private:
  static constexpr PortId packets_port = 0;
  static constexpr PortId host_port = HostPort::port;

  struct OwnCable {
    explicit OwnCable(Context& context);

    Statistics statistics;
    Segment segment;
  };

  Bytes load(std::size_t address, std::size_t size) const override;
  void store(std::size_t address, ByteView bytes) override;
  void on_interrupt(bool asserted) override;
  void on_wake() override;
  void on_signature_fetched() override { host_.on_signature_fetched(); }
  bool is_revision_b() const override;
  bool has_outside_driver() const override { return hosted_; }
  Duration hold_limit() const override { return host_.hold_limit(*segment_); }
  void note(std::string_view event, const std::string& text) override {
    context_.note(event, text);
  }
  void report(std::string_view finding, const std::string& detail) override {
    host_.report(finding, detail);
  }
  bool suffers(std::string_view fault) override { return context_.fault(fault) != nullptr; }

  void on_packet(const Packet& packet) override;
  void on_result(const Driver::Sender& sender, Result result) override;
  void on_reconfiguration() override;
  Time line_time() override { return segment_->line_so_far().own_time(); }

  template <class Work>
  void visit(Work&& work) {
    segment_->visit(station_, work);
  }

  void start(bool hosted);
  void follow_application();
  void serve_request(const Frame& frame);
  void serve_send(const Frame& frame);
  void refuse(PortId port, const Peer& client, const Malformed& malformed);
  void send(NodeId destination, ByteView data, const Driver::Sender& sender);
  void inject(NodeId destination, const Bytes& data);
  void impair(std::string_view fault, bool impaired);

  Context& context_;
  Station station_;
  Driver driver_;
  HostPort host_;
  std::unique_ptr<OwnCable> own_cable_;
  Segment* segment_ = nullptr;
  const Application* application_ = nullptr;
  Bytes last_received_;
  bool hosted_ = false;
};

}  // namespace wirefarm::arcnet
