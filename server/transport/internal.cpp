#include "server/transport/internal.hpp"

#include <utility>

namespace wirefarm {

// Not listening is being unplugged. Input cannot be paused: what a full lane cannot take is lost.
class InternalTransport : public Transport {
 public:
  explicit InternalTransport(std::string url) : url_(std::move(url)) {}

  void start(TransportListener& /*listener*/) override {}
  void stop_listening() override { plugged_ = false; }
  void listen() override { plugged_ = true; }
  bool listening() const override { return plugged_; }
  std::string url() const override { return url_; }
  bool connected() const override { return plugged_; }
  void pause_input(bool /*paused*/) override {}

 private:
  std::string url_;
  bool plugged_ = false;
};

class LinkEnd final : public InternalTransport {
 public:
  LinkEnd(PatchPanel& panel, std::string near_end, std::string far_end)
      : InternalTransport("link://" + far_end),
        panel_(panel),
        near_end_(std::move(near_end)),
        far_end_(std::move(far_end)) {}

  ~LinkEnd() override {
    const auto entry = panel_.find(near_end_);
    if (entry != panel_.end() && entry->second == this) panel_.erase(entry);
  }

  void start(TransportListener& listener) override {
    listener_ = &listener;
    panel_[near_end_] = this;
    if (LinkEnd* far = far_end()) far->told_ = std::nullopt;
  }

  Traits traits() const override {
    return {.modem_lines = true, .internal = true, .always_attended = true};
  }

  bool connected() const override { return far_end() != nullptr; }

  bool send(ByteView bytes, const Peer* /*to*/) override {
    if (LinkEnd* far = far_end()) far->listener_->on_arrival({bytes});
    return true;
  }

  ClientLine client_line() const override {
    const LinkEnd* far = far_end();
    if (far == nullptr || !far->line_) return {};
    return {far->line_->baud, far->line_->data_bits, far->line_->parity, far->line_->stop_bits,
            far->line_->hardware_flow};
  }

  void describe_device(const std::optional<LineSettings>& line, const DeviceLines& lines) override {
    line_ = line;
    lines_ = lines;
    if (LinkEnd* far = far_end()) {
      tell(*far);
      far->tell(*this);
    }
  }

 private:
  LinkEnd* far_end() const {
    const auto entry = panel_.find(far_end_);
    const bool joined = entry != panel_.end() && entry->second->far_end_ == near_end_;
    return joined && listening() && entry->second->listening() ? entry->second : nullptr;
  }

  // What a gateway would see as CTS and DSR is the other device's RTS and DTR.
  void tell(LinkEnd& other) {
    const GatewayLines crossed{.dtr = lines_.dsr, .rts = lines_.cts};
    if (std::exchange(told_, crossed) != crossed) other.listener_->on_lines(crossed);
  }

  PatchPanel& panel_;
  std::string near_end_;
  std::string far_end_;
  TransportListener* listener_ = nullptr;
  std::optional<LineSettings> line_;
  DeviceLines lines_;
  std::optional<GatewayLines> told_;
};

namespace {

class BusTap final : public InternalTransport {
 public:
  BusTap(const std::string& bus, std::function<void(ByteView)> transmit)
      : InternalTransport("bus://" + bus), transmit_(std::move(transmit)) {}

  Traits traits() const override { return {.internal = true, .keeps_time = true}; }

  void listen() override {
    if (transmit_) InternalTransport::listen();
  }

  bool send(ByteView bytes, const Peer* /*to*/) override {
    if (listening()) transmit_(bytes);
    return true;
  }

 private:
  std::function<void(ByteView)> transmit_;
};

}  // namespace

std::unique_ptr<Transport> make_link(PatchPanel& panel, std::string near_end, std::string far_end) {
  return std::make_unique<LinkEnd>(panel, std::move(near_end), std::move(far_end));
}

std::unique_ptr<Transport> make_unplugged() { return std::make_unique<BusTap>("", nullptr); }

std::unique_ptr<Transport> make_bus_tap(const std::string& bus,
                                        std::function<void(ByteView)> transmit) {
  return std::make_unique<BusTap>(bus, std::move(transmit));
}

}  // namespace wirefarm
