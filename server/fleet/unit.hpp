// A unit is one running device or bus: the model's state machine, with its state, its wires and
// its faults. unit.cpp has its life and outside control, unit_context.cpp what the model may ask
// of it, and unit_traffic.cpp the path of frames through it.
#pragma once

#include "devices/bus/bus.hpp"
#include "devices/core/random.hpp"
#include "server/fleet/blueprint.hpp"
#include "server/fleet/ledger.hpp"
#include "server/fleet/services.hpp"

namespace wirefarm {

class FaultSet;

struct Activity {
  std::uint64_t frames_received = 0;
  std::uint64_t frames_sent = 0;
  std::uint64_t findings = 0;
  std::uint64_t fault_hits = 0;
};

// A frame that a device is handling.
struct Occasion {
  const Wire* wire;  // Null if the API put it there.
  SharedPlace place;
  const Waybill& waybill;
  ByteView bytes;
  bool journalled;
  bool disturbed = false;                     // Since the frame before it.
  bool faulted = false;                       // A fault struck while it was being handled.
  const FindingSpec* line_finding = nullptr;  // On a bus: the last that a member reported.

  WireFrame frame() const { return {waybill.framing, bytes}; }
};

class Unit final : Context, Member, public WireOwner, Deferred {
 public:
  using Members = std::map<std::string, Unit*, NaturalOrder>;

  // It has no power until start().
  Unit(Services& services, Blueprint blueprint, State state);
  Unit(const Unit&) = delete;
  ~Unit() override;

  const Blueprint& blueprint() const { return blueprint_; }
  const Model& model() const { return *blueprint_.model; }
  const std::string& name() const override { return blueprint_.name(); }
  const State& state() const { return state_; }
  const Values& properties() const override { return state_.properties; }
  const std::vector<std::unique_ptr<Wire>>& wires() const { return wires_; }
  const Members& members() const { return members_; }
  Unit* bus() const { return bus_; }
  bool powered() const { return powered_; }
  Services& services() const { return services_; }
  Activity& activity() { return activity_; }
  const Activity& activity() const { return activity_; }
  SharedPlace place(std::optional<PortId> port = std::nullopt) const;

  bool keeps_delays() const override;
  Loop& loop() override { return services_.loop; }
  Journal& journal() override { return services_.journal; }
  Device& device() override { return *device_; }

  void disturb() override;

  // Changes to the fleet. The state that they bring is already committed.
  void start();
  void shut_down();
  void update(Blueprint blueprint, const State& state, bool restart);
  void set_bus(Unit* bus);
  void add_wire(const WireSpec& spec, std::string id, std::unique_ptr<Transport> transport);
  void remove_wire(const Wire& wire);
  void transmit_on_bus(ByteView frame);

  // Control from outside. Values and ranges are already checked.
  void refresh();
  void set_properties(const Values& properties);
  void run_action(const OperationSpec& action, const Values& arguments);
  Bytes read(MemoryId memory, std::size_t offset, std::size_t size) const override;
  void write_memory(MemoryId memory, std::size_t offset, ByteView bytes);
  void inject(PortId port, Direction direction, ByteView bytes);
  void power_on();
  void power_off();
  void factory_reset();

  // Switches on, with counts, random draws and everything in flight forgotten.
  void start_over(bool from_factory);

  // Calls back when all changes so far are committed, or have been undone.
  void when_durable(Archive::Completion waiter);

  // Calls into the model, unless the power is off. A bug there must not take the farm down, or
  // leave a socket unread.
  template <class Call>
  void run_model(Call&& call) {
    if (!powered_) return;
    try {
      call();
    } catch (const std::exception& error) {
      log_internal_error(error);
    }
    loop().defer(*this);
  }

  FaultSet& faults();
  const FaultSet* faults_if_any() const { return faults_.get(); }

  // Opens or closes each endpoint, as the faults now require.
  void update_listening();

 private:
  struct PortState {
    DeviceLines lines;
    std::optional<GatewayLines> gateway_lines;
    bool output_held = false;
    bool had_client = false;
  };

  struct Outgoing {
    PortId port;
    std::optional<Peer> to;
    std::uint64_t asker;  // The session whose frame it answers, if any.
    Parcel parcel;
  };

  void boot();
  void log_internal_error(const std::exception& error) const;
  void store(const ValueSpec& spec, Value value);
  void store(MemoryId memory, std::size_t offset, ByteView bytes);
  void react();
  bool is_acting() const;
  void record_finding(const FindingSpec& spec, const SharedPlace& place, std::string detail);
  void queue(PortId port, Bytes frame, const Delivery& delivery);
  void receive(PortId port, Occasion occasion);
  void release(std::size_t count, const std::optional<SocketAddress>& address,
               const Error* failure);
  void dispatch(Outgoing outgoing);
  bool is_meant_for(const Wire& wire, const Outgoing& outgoing) const;
  void count_unheard(const Outgoing& outgoing);
  void discard_backlogs(std::string_view why);
  Wire* find_wire(WireSpec::Role role) const;
  Bus& as_bus() { return static_cast<Bus&>(*device_); }

  // Context
  Time now() const override { return services_.loop.now(); }
  const std::vector<Values>& objects() const override;
  void set(std::string_view property, Value value) override;
  bool write(MemoryId memory, std::size_t offset, ByteView bytes) override;
  void send(PortId port, Bytes frame, const Delivery& delivery) override;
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

  // Member
  void hear(const Frame& frame, bool disturbed) override;

  // WireOwner
  bool has_strict_line() const override { return blueprint_.strict_line; }
  bool owes(std::uint64_t session) const override;
  bool congested() const override;
  bool may_answer_later() const override;
  std::uint32_t disturbances() const override;
  void tamper(Wire& wire, Parcel parcel) override;
  void on_frame_sent(Wire& wire, const Waybill& waybill, ByteView bytes) override;
  void on_frame_start(Wire& wire, Duration time) override;
  void on_frame(Wire& wire, const Waybill& waybill, ByteView bytes) override;
  void on_clients_changed(Wire& wire, bool newcomer) override;
  void on_lines(Wire& wire, const GatewayLines& lines) override;
  void on_wrong_line(Wire& wire, std::string detail) override;

  // Deferred
  void settle() override;

  Services& services_;
  Blueprint blueprint_;
  State state_;
  Ledger ledger_;
  Random random_;
  Activity activity_;
  std::unique_ptr<Device> device_;
  std::vector<PortState> ports_;
  std::vector<std::unique_ptr<Wire>> wires_;
  std::vector<std::unique_ptr<Wire>> retired_wires_;  // Removed, but still playing out.
  std::map<TimerId, Timer> timers_;
  std::unique_ptr<FaultSet> faults_;
  Unit* bus_ = nullptr;
  Members members_;

  std::vector<Outgoing> outbox_;
  std::size_t awaiting_commit_ = 0;  // So many at the front of the outbox have a commit on the way.
  Lifetime outbox_lifetime_;
  Occasion* occasion_ = nullptr;
  std::pair<Time, const FindingSpec*> last_line_finding_{};
  std::uint64_t cause_ = 0;       // Of what the device is doing without a frame in hand.
  std::uint64_t last_cause_ = 0;  // Of the last frame.
  std::uint32_t disturbances_ = 0;
  bool powered_ = false;
  bool refreshing_ = false;
  bool flow_changed_ = false;
};

}  // namespace wirefarm
