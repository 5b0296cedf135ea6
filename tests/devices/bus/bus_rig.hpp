// Runs a bus and its members with no server, each in a Rig of its own, on one clock. A gateway's
// frames take their time on the line; what the bus sends is gathered without pacing.
#pragma once

#include <list>

#include "devices/bus/bus.hpp"
#include "devices/core/random.hpp"
#include "devices/core/text.hpp"
#include "tests/devices/rig.hpp"

namespace wirefarm::test {

class BusRig : public Rig {
 public:
  class Node final : public Rig, public Member {
   public:
    Node(BusRig& bus, const Model& model, const NamedValues& properties)
        : Rig(model, properties, bus.keeps_delays()),
          bus_(bus),
          name_(fmt::format("node-{}", bus.nodes.size() + 1)),
          random_(1, name_) {}

    const std::string& name() const override { return name_; }
    const Values& properties() const override { return Rig::properties(); }
    Device& device() override { return Rig::device(); }
    bool bus_is_busy() const override { return bus_.bus().is_busy(*this); }
    std::uint64_t random() override { return random_.next(); }

    void hear(const Frame& frame, bool /*disturbed*/) override {
      append(heard, frame.bytes);
      if (!frame.line_error) receive(0, frame.bytes);
    }

    void send(PortId port, ByteView frame, const Delivery& delivery) override {
      if (port != 0) return Rig::send(port, frame, delivery);
      bus_.leaving_.emplace(bus_.now() + delivery.after, std::pair(this, to_bytes(frame)));
    }

    Bytes heard;

   private:
    BusRig& bus_;
    std::string name_;
    Random random_;
  };

  using Rig::Rig;

  Bus& bus() { return dynamic_cast<Bus&>(device()); }

  Node& add(const Model& model, const NamedValues& properties = {}) {
    Node& node = nodes.emplace_back(*this, model, properties);
    node.advance(now());
    bus().on_join(node);
    return node;
  }

  // The gateway writes, and the clock moves on until that has arrived.
  void transmit(ByteView bytes) {
    if (keeps_delays()) {
      const Duration time = bus().line(0)->byte_time() * std::ssize(bytes);
      bus().on_frame_start(0, time);
      run(time);
    }
    receive(0, Frame{.bytes = bytes});
    run({});
  }

  void run(Duration duration) {
    const Time end = now() + duration;
    for (Time next = now(); next <= end; next = next_event()) move_to(next);
    move_to(end);
  }

  std::list<Node> nodes;

 private:
  Time next_event() const {
    Time next = next_timer().value_or(Time::max());
    for (const Node& node : nodes) next = std::min(next, node.next_timer().value_or(Time::max()));
    return leaving_.empty() ? next : std::min(next, leaving_.begin()->first);
  }

  // All clocks come within a nanosecond before a timer fires, since it may call into another rig.
  void move_to(Time time) {
    const auto advance_all = [this](Time to) {
      advance(to - now());
      for (Node& node : nodes) node.advance(to - node.now());
    };
    if (time > now()) advance_all(time - Duration(1));
    advance_all(time);
    while (!leaving_.empty() && leaving_.begin()->first <= time) {
      const auto [node, frame] = leaving_.extract(leaving_.begin()).mapped();
      bus().on_transmit(*node, frame);
    }
  }

  std::multimap<Time, std::pair<Node*, Bytes>> leaving_;
};

}  // namespace wirefarm::test
