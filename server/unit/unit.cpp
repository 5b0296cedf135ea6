#include "server/unit/unit.hpp"

#include "devices/scripted/device.hpp"
#include "server/unit/rule_set.hpp"

namespace wirefarm {

Unit::Unit(Services& services, Blueprint blueprint, State state)
    : services_(services), blueprint_(std::move(blueprint)), state_(*this, std::move(state)) {}

Unit::~Unit() = default;

bool Unit::keeps_delays() const {
  if (blueprint_.proxy) return false;  // The hardware takes its own time.
  if (blueprint_.timing != Timing::inherited) return blueprint_.timing == Timing::real;
  return bus() == nullptr || bus()->keeps_delays();
}

bool Unit::watches_frames(Direction direction) const {
  return (faults_ && faults_->watches_frames(direction)) ||
         (rules_ && rules_->watches_frames(direction));
}

SharedPlace Unit::place(std::optional<PortId> port) const {
  return std::make_shared<Place>(Place{blueprint_.identity, port ? model().ports[*port].name : ""});
}

FaultSet& Unit::faults() {
  if (!faults_) faults_ = std::make_unique<FaultSet>(*this, loop(), journal(), services_.seed);
  return *faults_;
}

RuleSet& Unit::rules() {
  if (!rules_) rules_ = std::make_unique<RuleSet>(*this);
  return *rules_;
}

void Unit::start() {
  boot();
  for (const auto& wire : wires()) wire->start();
}

void Unit::shut_down() {
  power_off();
  services_.taps.tell(name(), [](Tap& tap) { tap.on_removed(); });
  state_.abandon();
  seat_.move_to(nullptr);
  faults_.reset();
  rules_.reset();
}

void Unit::update(Blueprint blueprint, const State& state, bool restarts) {
  const bool renamed = *blueprint.identity != *blueprint_.identity;
  blueprint_ = std::move(blueprint);
  if (renamed) ports_.follow_identity();
  if (restarts) return restart(state);
  const Values before = std::exchange(state_.for_overwriting(), state).properties;
  const std::vector<const ValueSpec*> changes = before.differences(properties());
  for (const ValueSpec* spec : changes) {
    if (rules_) rules_->on_change(*spec, before.get(*spec));
  }
  if (!changes.empty()) host_.run([&](Device& device) { device.on_properties_changed(before); });
}

void Unit::restart(State state) {
  power_off();
  ports_.discard_backlogs("a snapshot was restored");
  state_.for_overwriting() = std::move(state);
  boot();
}

void Unit::replace_model(Blueprint blueprint, const State& state, bool switch_on) {
  switch_on |= powered();
  power_off();
  const Blueprint old = std::exchange(blueprint_, std::move(blueprint));
  state_.for_overwriting() = state;
  host_.make_device();
  ports_.follow_identity();
  ports_.follow_model();
  if (switch_on) boot();
}

void Unit::refresh() {
  reporter_.set_quiet(true);
  host_.run([](Device& device) { device.refresh(); });
  reporter_.set_quiet(false);
}

void Unit::set_properties(const Values& properties) {
  const Values before = this->properties();
  for (const ValueSpec* spec : before.differences(properties))
    state_.set(*spec, properties.get(*spec));
  host_.run([&](Device& device) { device.on_properties_changed(before); });
}

void Unit::run_action(const OperationSpec& action, const Values& arguments) {
  guarded_request(name(), [&] { host_.device().on_action(action.name, arguments); });
  reporter_.note("action", action.name);
  if (rules_) rules_->on_event(action.name, scripted::occasion_of_action(action.name, arguments));
}

void Unit::factory_reset() {
  const bool was_powered = powered();
  power_off();
  ports_.discard_backlogs("the device was reset");
  state_.will_change();
  state_.for_overwriting() = blueprint_.starting_state();
  reporter_.note("factory_reset", "");
  path_.settle_soon();
  if (was_powered) boot();
}

void Unit::start_over(bool from_factory) {
  ports_.start_over();
  reporter_.start_over();
  host_.start_over();
  if (from_factory) factory_reset();
  boot();
  path_.start_over();
}

Candidate Unit::as_candidate() const {
  return blueprint_.as_candidate(bus() != nullptr ? &bus()->model() : nullptr);
}

void Unit::on_upset(bool is_hit) {
  if (is_hit) reporter_.count_fault_hit();
  path_.disturb();
}

void Unit::power_on() {
  if (powered()) return;
  lose_ram();
  boot();
}

void Unit::power_off() {
  if (!powered()) return;
  seat_.on_power_off();
  if (rules_) rules_->on_power_off();
  host_.stop();
  path_.on_power_off();
  ports_.on_power_off();
  lose_ram();
  journal().record(place(), EntryKind::power, {"off"});
}

Bytes Unit::read_stored(MemoryId memory, std::size_t offset, std::size_t size) const {
  return state().memories.at(memory).read(offset, size);
}

void Unit::write_memory(MemoryId memory, std::size_t offset, ByteView bytes) {
  state_.write(memory, offset, bytes);
  host_.run([&](Device& device) { device.on_memory_changed(memory); });
}

void Unit::boot() {
  if (host_.has_started()) {  // The first start is no news.
    journal().record(place(), EntryKind::power, {"on"});
    path_.disturb_quietly();
  }
  ports_.reset_lines();
  host_.start();
  ports_.repeat_gateway_lines();
  seat_.on_power_on();
  if (faults_) faults_->on_power_on();
  if (rules_) rules_->on_power_on();
  update_listening();
}

// On a user's model, what the definition gives a property is like a switch on the board.
void Unit::lose_ram() {
  State& state = state_.for_overwriting();
  state.lose_volatile_parts();
  if (model().built_in) return;
  for (const NamedValues* given : {&blueprint_.properties, &blueprint_.assigned}) {
    for (const auto& [name, value] : *given) {
      if (!state.properties.spec(name).stored) state.properties.set(name, value);
    }
  }
}

}  // namespace wirefarm
