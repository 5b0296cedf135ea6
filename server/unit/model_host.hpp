#pragma once

#include <map>

#include "devices/core/random.hpp"
#include "devices/scripted/rule_context.hpp"
#include "server/base/guard.hpp"
#include "server/loop/clock.hpp"

namespace wirefarm {

class Proxy;
class Unit;

// Runs a unit's model, and answers what it asks.
class ModelHost final : public scripted::RuleContext {
 public:
  explicit ModelHost(Unit& unit);

  bool make_device();  // It has no power yet. False if that failed.
  void start();
  void stop();
  void start_over();
  bool running() const { return running_; }
  bool has_started() const { return device_ != nullptr; }
  bool has_timers() const { return !timers_.empty(); }

  // Calls into the model, unless the power is off.
  template <class Call>
  void run(Call&& call) {
    if (!running_) return;
    guarded(name(), [&] { call(*device_); });
    settle_soon();
  }

  // Calls on this are the caller's to guard.
  Device& device() const { return *device_; }
  Proxy* proxy() const { return proxy_; }  // The device, if it is one.

  const Protocol& protocol(PortId port) const;
  std::optional<LineSettings> line(PortId port) const;
  Bytes read(MemoryId memory, std::size_t offset, std::size_t size) const override;

 private:
  const std::string& name() const;
  void settle_soon();
  bool is_acting() const;

  Time now() const override;
  bool keeps_delays() const override;
  const Values& properties() const override;
  const std::vector<Values>& objects() const override;
  void set(std::string_view property, Value value) override;
  bool write(MemoryId memory, std::size_t offset, ByteView bytes) override;
  void send(PortId port, ByteView frame, const Delivery& delivery) override;
  void hold_output(PortId port, bool held) override;
  void set_lines(PortId port, const DeviceLines& lines) override;
  void jam(PortId port, Duration time) override;
  bool has_endpoint(PortId port) const override;
  bool has_client(PortId port) const override;
  bool bus_is_busy() const override;
  void start_timer(TimerId timer, Duration after) override;
  void stop_timer(TimerId timer) override { timers_.erase(timer); }
  void report(std::string_view finding, std::string detail) override;
  void note(std::string_view event, std::string text) override;
  void trace(PortId port, Direction direction, ByteView frame) override;
  const Values* fault(std::string_view name) override;
  std::optional<SocketAddress> listening_address(PortId port) const override;
  std::uint64_t random() override { return random_.next(); }

  const Model& model() const override;
  std::uint64_t seed() const override;
  bool is_excused() const override;
  bool is_stray() const override;
  void report_own(const FindingSpec& finding, std::string detail) override;
  void report_failure(std::string detail) override;
  void hang_up(PortId port, const std::optional<Peer>& client) override;
  void hold_input(bool held) override;
  Duration time_to_yield() const override;
  void commit_at_leisure(bool leisurely) override;

  Unit& unit_;
  std::unique_ptr<Device> device_;
  Proxy* proxy_ = nullptr;
  bool running_ = false;
  Random random_;
  std::map<TimerId, Timer> timers_;
};

}  // namespace wirefarm
