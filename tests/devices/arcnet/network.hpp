// A bus and its nodes, each in a rig of its own, on one clock.
#pragma once

#include <algorithm>
#include <list>

#include "devices/arcnet/model.hpp"
#include "devices/bus/bus.hpp"
#include "devices/core/text.hpp"
#include "tests/devices/rig.hpp"

namespace wirefarm::test {

struct SharedClock {
  Time now{};
  std::map<std::pair<Device*, TimerId>, std::pair<Time, int>> timers;  // Due, and order of start.
  int started = 0;
};

// A node or the bus.
class Seat final : public Rig, public Member {
 public:
  static constexpr PortId packets = 0;
  static constexpr PortId host = 1;

  Seat(SharedClock& clock, const Model& model, const NamedValues& properties, bool keeps_delays,
       std::optional<PortId> port)
      : Rig(model, properties, keeps_delays), clock_(clock) {
    if (port) endpoints = clients = {*port};

    // Start afresh, now that the endpoint and the overrides below are in force.
    if (!model.memories.empty()) write(0, 0, Bytes(model.memories[0].size));
    power_cycle();
  }

  void tell(PortId port, std::string_view message) { receive(port, Frame{.bytes = hex(message)}); }

  // What has left the device, as "81 02 01 AA, 82 00". Interrupts are kept apart, in `edges`.
  std::string heard() { return join(std::exchange(heard_, {})); }

  // The reply to a `host` request, without its 80.
  std::string ask(std::string_view request) {
    tell(host, request);
    const std::string reply = heard();
    return reply.starts_with("80") ? std::string(trim(reply.substr(2))) : reply;
  }

  std::string status() { return ask("01 00"); }
  std::string diagnostics() { return ask("01 01"); }
  std::string findings() { return join(take_findings(), " "); }
  std::string ram(std::size_t address, std::size_t size) { return to_hex(read(0, address, size)); }

  std::string get(std::string_view property) {
    device().refresh();
    return to_text(properties().get(property));
  }

  // The interrupt's edges since the last call, as "1 0".
  std::string take_edges() {
    std::vector<std::string> levels;
    for (const auto& edge : std::exchange(edges, {})) levels.emplace_back(edge.second ? "1" : "0");
    return join(levels, " ");
  }

  std::vector<std::pair<Time, bool>> edges;

  Time now() const override { return clock_.now; }
  void start_timer(TimerId timer, Duration after) override {
    clock_.timers[{&device(), timer}] = {now() + after, ++clock_.started};
  }
  void stop_timer(TimerId timer) override { clock_.timers.erase({&device(), timer}); }
  void send(PortId /*port*/, ByteView frame, const Delivery& /*delivery*/) override {
    if (frame[0] == 0x90) {
      edges.emplace_back(now(), frame[1] == 1);
    } else {
      heard_.push_back(to_hex(frame));
    }
  }

  const std::string& name() const override { return name_; }
  const Values& properties() const override { return Rig::properties(); }
  Device& device() override { return Rig::device(); }
  void hear(const Frame& /*frame*/, bool /*disturbed*/) override {}

 private:
  SharedClock& clock_;
  std::string name_;
  std::vector<std::string> heard_;
};

inline std::string byte_text(int value) { return to_hex(Bytes{static_cast<std::uint8_t>(value)}); }

// Bytes that differ from their neighbours, as hexadecimal text.
inline std::string payload(std::size_t size) {
  Bytes bytes(size);
  for (std::size_t at = 0; at < size; ++at) bytes[at] = static_cast<std::uint8_t>(at * 7 + 1);
  return to_hex(bytes);
}

class Network {
  SharedClock clock_;
  bool keeps_delays_;
  std::list<Seat> nodes_;

 public:
  explicit Network(bool keeps_delays = true)
      : keeps_delays_(keeps_delays), bus(clock_, bus_model(), {}, keeps_delays, std::nullopt) {}

  // With the built-in driver. A gateway has a client on `packets`.
  Seat& peer(int id, std::string application = "sink", NamedValues properties = {}) {
    properties.insert({{"node_id", std::int64_t{id}}, {"application", std::move(application)}});
    return joined(lone(std::nullopt, properties));
  }
  Seat& gateway(int id) { return joined(lone(Seat::packets, {{"node_id", std::int64_t{id}}})); }

  // A chip just after a hardware reset.
  Seat& chip(const NamedValues& properties = {}) { return joined(lone(Seat::host, properties)); }

  // One that has been given its ID, long packets and a configuration, with POR cleared.
  Seat& chip(int id, std::string_view configuration = "3C") {
    Seat& node = chip();
    node.ask(
        fmt::format("02 06 1D 02 07 {} 02 01 0D 02 01 1E 02 06 {}", byte_text(id), configuration));
    return node;
  }

  // On no bus.
  Seat& lone(std::optional<PortId> port, const NamedValues& properties = {}) {
    static const Model model = arcnet::model();
    return nodes_.emplace_back(clock_, model, properties, keeps_delays_, port);
  }

  void remove(Seat& node) {
    cable().on_leave(node);
    std::erase_if(clock_.timers,
                  [&](const auto& timer) { return timer.first.first == &node.device(); });
    nodes_.remove_if([&](const Seat& seat) { return &seat == &node; });
  }

  // Returns how many timers fired.
  int advance(Duration duration) {
    const Time end = clock_.now + duration;
    int fired = 0;
    for (; !idle(); ++fired) {
      const auto next = std::min_element(clock_.timers.begin(), clock_.timers.end(),
                                         [](auto& a, auto& b) { return a.second < b.second; });
      if (next->second.first > end) break;
      clock_.now = next->second.first;
      const auto [device, timer] = clock_.timers.extract(next).key();
      device->on_timer(timer);
    }
    clock_.now = end;
    return fired;
  }

  // Lets the ring form, and forgets what that left behind.
  void form(Duration time = std::chrono::milliseconds(600)) {
    advance(time);
    for (Seat& node : nodes_) {
      if (node.has_endpoint(Seat::host)) node.ask("02 01 16 01 01 02 05 03 01 07 02 05 00");
      node.heard();
      node.edges.clear();
    }
    bus.events.clear();
  }

  bool idle() const { return clock_.timers.empty(); }
  Time now() const { return clock_.now; }
  std::string events() { return join(std::exchange(bus.events, {}), " "); }

  Seat bus;

 private:
  static const Model& bus_model() {
    static const Model model = arcnet::bus_model();
    return model;
  }

  Bus& cable() { return static_cast<Bus&>(bus.device()); }

  Seat& joined(Seat& node) {
    cable().on_join(node);
    return node;
  }
};

}  // namespace wirefarm::test
