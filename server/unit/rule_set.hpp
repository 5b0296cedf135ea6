// The rules on one device or bus that are not its model's. Each counts and draws for itself, as a
// fault does.
#pragma once

#include "devices/scripted/runner.hpp"
#include "server/faults/rule_plan.hpp"
#include "server/faults/target.hpp"

namespace wirefarm {

class Unit;

class RuleSet final : scripted::Host {
 public:
  static constexpr std::size_t max_bindings = 256;

  explicit RuleSet(Unit& unit) : unit_(unit), runner_(*this, nullptr) {}
  RuleSet(const RuleSet&) = delete;
  ~RuleSet();

  Unit& target() const { return unit_; }
  std::size_t size() const { return bindings_.size(); }

  // Both throw Error if the rule does not fit. The second is for a model that was replaced.
  void bind(LiveRule& rule);
  void follow_model(LiveRule& rule);

  void unbind(LiveRule& rule);
  void on_window(LiveRule& rule);

  bool watches_frames(Direction direction) const;

  // Shows a frame to the rules that rank after `seen_by`, and returns whether one took it.
  bool takes(const Sighting& sighting, PortId port, const std::optional<Peer>& client, int depth,
             std::uint64_t seen_by);

  // What these set off runs in run_raised(), when no model's code is running.
  void on_change(const ValueSpec& property, const Value& before);
  void on_event(std::string_view event, scripted::Occasion occasion = {});
  void on_client(const Wire& wire, const Peer& client, bool arrived);
  void run_raised();

  int depth() const { return runner_.depth(); }

  void on_power_on();
  void on_power_off();

  // For a handler: its replies, and its word that it has caught up. The first throws Error.
  void answer(const LiveRule& rule, const scripted::Occasion& occasion,
              const std::vector<std::string>& replies);
  void resume(const LiveRule& rule) { set_waiting(binding_of(*rule.rule), false); }

 private:
  struct Binding {
    LiveRule* rule;
    Random random;
    bool waits_for_handler = false;
    const Protocol* signed_base = nullptr;
    std::shared_ptr<const Protocol> signed_protocol;  // That one, and the rule's id as a field.
  };

  Binding& binding_of(const scripted::Rule& rule);
  bool offer(Binding& binding, const Sighting& sighting, scripted::Occasion occasion);
  void set_waiting(Binding& binding, bool waiting);
  void list_listeners(const Wire* wire = nullptr);
  void start_period(const LiveRule& rule);

  scripted::RuleContext& context() const override;
  scripted::Scope scope() const override;
  const Protocol& protocol(PortId port) const override;
  const std::vector<const scripted::Rule*>& listeners() const override { return listeners_; }
  Random& random(const scripted::Rule& rule) override { return binding_of(rule).random; }
  scripted::Variation::Progress common_start(const scripted::Rule& rule) override;
  void start_timer(TimerId timer, Duration after) override;
  void stop_timer(TimerId timer) override { timers_.erase(timer); }
  void on_hit(const scripted::Rule& rule) override;
  void check(const NamedValues& values) const override;
  void set(const NamedValues& values) override;
  bool write(MemoryId memory, std::size_t offset, ByteView bytes) override;
  void send(const scripted::Rule& rule, const scripted::Output& output) override;
  void run_action(const OperationSpec& action, const Values& arguments) override;
  void hang_up(PortId port, const std::optional<Peer>& client) override;

  Unit& unit_;
  std::vector<Binding> bindings_;
  std::vector<const scripted::Rule*> listeners_;
  std::map<TimerId, Timer> timers_;
  scripted::Runner runner_;
};

}  // namespace wirefarm
