// A unit is one running device or bus. This class has its life and its power, and holds the parts
// that do the rest.
#pragma once

#include "server/faults/fault_set.hpp"
#include "server/unit/blueprint.hpp"
#include "server/unit/bus_seat.hpp"
#include "server/unit/frame_path.hpp"
#include "server/unit/live_state.hpp"
#include "server/unit/model_host.hpp"
#include "server/unit/ports.hpp"
#include "server/unit/reporter.hpp"
#include "server/unit/services.hpp"

namespace wirefarm {

class RuleSet;

class Unit final : public FaultTarget {
 public:
  using Members = BusSeat::Members;

  // It has no power until start().
  Unit(Services& services, Blueprint blueprint, State state);
  Unit(const Unit&) = delete;
  ~Unit();

  const Blueprint& blueprint() const { return blueprint_; }
  const Model& model() const { return *blueprint_.model; }
  const std::string& name() const override { return blueprint_.name(); }
  const State& state() const { return state_.get(); }
  const Values& properties() const { return state().properties; }
  const Activity& activity() const { return reporter_.activity(); }
  const Members& members() const { return seat_.members(); }
  Unit* bus() const { return seat_.bus(); }
  bool keeps_delays() const;
  bool hangs() const { return faults_ && faults_->holds(Hold::device); }
  bool watches_frames(Direction direction) const;  // Whether a fault or a rule does.
  Services& services() const { return services_; }
  Loop& loop() const { return services_.loop; }
  Journal& journal() const { return services_.journal; }
  SharedPlace place() const { return place({}); }

  FramePath& path() { return path_; }
  ModelHost& host() { return host_; }
  Reporter& reporter() { return reporter_; }
  LiveState& live_state() { return state_; }
  Ports& ports() { return ports_; }
  BusSeat& seat() { return seat_; }
  FaultSet& faults();
  FaultSet* faults_if_any() const { return faults_.get(); }
  RuleSet& rules();
  RuleSet* rules_if_any() const { return rules_.get(); }

  // Changes to the fleet. The state that they bring is already committed.
  void start();
  void shut_down();
  void update(Blueprint blueprint, const State& state, bool restarts);
  void restart(State state);
  void replace_model(Blueprint blueprint, const State& state, bool switch_on);

  // Control from outside. Values and ranges are already checked.
  void refresh();
  void set_properties(const Values& properties);
  void run_action(const OperationSpec& action, const Values& arguments);
  void factory_reset();

  // Switches on, with counts, random draws and everything in flight forgotten.
  void start_over(bool from_factory);

  // FaultTarget
  Candidate as_candidate() const override;
  SharedPlace place(std::optional<PortId> port) const override;
  const std::vector<std::unique_ptr<Wire>>& wires() const override { return ports_.wires(); }
  void on_upset(bool is_hit) override;
  bool powered() const override { return host_.running(); }
  void power_on() override;
  void power_off() override;
  void update_listening() override { ports_.update_listening(); }
  void tell_model(const std::function<void(Device&)>& call) override { host_.run(call); }
  Bytes read_stored(MemoryId memory, std::size_t offset, std::size_t size) const override;
  void write_memory(MemoryId memory, std::size_t offset, ByteView bytes) override;

 private:
  void boot();
  void lose_ram();

  // Those that each request touches come first.
  Services& services_;
  FramePath path_{*this};
  Reporter reporter_{*this};
  BusSeat seat_{*this};
  Blueprint blueprint_;
  LiveState state_;
  ModelHost host_{*this};
  Ports ports_{*this};
  std::unique_ptr<FaultSet> faults_;
  std::unique_ptr<RuleSet> rules_;
};

}  // namespace wirefarm
