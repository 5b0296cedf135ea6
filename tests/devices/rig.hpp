// Runs one device with no server: bytes in, bytes out, and a clock that moves when told to.
#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "devices/core/framer.hpp"
#include "devices/core/model.hpp"

namespace wirefarm::test {

// Literal wire bytes, such as hex("03 FF FE 00").
Bytes hex(std::string_view text);

using Pieces = std::vector<std::pair<FrameKind, Bytes>>;

// Frames a stream that comes `chunk` bytes at a time. Noise is left out, because its pieces depend
// on how the stream was split.
Pieces frames_in(const Protocol& protocol, ByteView stream, std::size_t chunk = SIZE_MAX);

// A frame whose sender did not wait for the answer to its previous one.
Frame hasty(ByteView bytes);

struct Sent {
  PortId port;
  Bytes bytes;
  Delivery delivery;
};

class Rig : public Context {
 public:
  explicit Rig(const Model& model, const NamedValues& properties = {}, bool keeps_delays = false,
               const std::vector<NamedValues>& objects = {});

  // Stream bytes go through the port's framer, SLIP included. A frame goes in as it is.
  void receive(PortId port, ByteView bytes, const Peer& from = {});
  void receive(PortId port, const Frame& frame) { device_->on_frame(port, frame); }
  void fall_silent(PortId port);

  // These check their input as the server does, and throw Error.
  void change(const NamedValues& properties);
  void act(std::string_view action, const NamedValues& arguments = {});
  void inject(std::string_view fault, const NamedValues& parameters = {});

  void clear_faults();
  void advance(Duration duration);
  void power_cycle();

  // Each returns what has gathered since it was last called.
  std::vector<Sent> take_sent();
  Bytes take_bytes(PortId port);
  std::vector<std::string> take_findings();

  Device& device() { return *device_; }
  const Device& device() const { return *device_; }
  bool idle() const { return timers_.empty(); }
  std::optional<Time> next_timer() const;

  std::optional<SocketAddress> listening;
  bool memory_fails = false;
  bool busy_bus = false;
  std::set<PortId> endpoints;
  std::set<PortId> clients;

  // What the device last asked for, and what it has put in the journal.
  bool output_held = false;
  DeviceLines lines;
  Time jammed_until{};
  std::vector<std::string> events;
  std::vector<Bytes> traced;

  Time now() const override { return now_; }
  bool keeps_delays() const override { return keeps_delays_; }
  const Values& properties() const override { return properties_; }
  void set(std::string_view property, Value value) override;
  Bytes read(MemoryId memory, std::size_t offset, std::size_t size) const override;
  bool write(MemoryId memory, std::size_t offset, ByteView bytes) override;
  void send(PortId port, ByteView frame, const Delivery& delivery) override;
  const std::vector<Values>& objects() const override { return objects_; }
  void hold_output(PortId, bool held) override { output_held = held; }
  void set_lines(PortId, const DeviceLines& next) override { lines = next; }
  void jam(PortId, Duration time) override { jammed_until = now_ + time; }
  bool has_endpoint(PortId port) const override { return endpoints.contains(port); }
  bool has_client(PortId port) const override { return clients.contains(port); }
  bool bus_is_busy() const override { return busy_bus; }
  void note(std::string_view event, std::string /*text*/) override { events.emplace_back(event); }
  void trace(PortId, Direction, ByteView frame) override { traced.push_back(to_bytes(frame)); }
  void start_timer(TimerId timer, Duration after) override { timers_[timer] = now_ + after; }
  void stop_timer(TimerId timer) override { timers_.erase(timer); }
  void report(std::string_view finding, std::string detail) override;
  const Values* fault(std::string_view name) override;
  std::optional<SocketAddress> listening_address(PortId) const override { return listening; }
  std::uint64_t random() override { return ++draws_ * 0x9E3779B97F4A7C15; }

 private:
  void assign(const NamedValues& properties);
  void deliver(PortId port, const Piece& piece);
  void start();

  const Model& model_;
  bool keeps_delays_;
  std::vector<Values> objects_;
  Schema schema_;
  Values properties_;
  std::vector<Bytes> memories_;
  std::unique_ptr<Device> device_;
  std::map<PortId, Framer> framers_;
  std::map<PortId, Peer> senders_;
  std::map<TimerId, Time> timers_;
  std::map<std::string, Values, std::less<>> faults_;
  std::vector<Sent> sent_;
  std::vector<std::string> findings_;
  Time now_{};
  std::uint64_t draws_ = 0;
};

}  // namespace wirefarm::test
