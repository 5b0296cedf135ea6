#include "server/fleet/unit.hpp"

#include <algorithm>
#include <utility>

#include "devices/core/text.hpp"
#include "server/faults/fault_set.hpp"
#include "server/log.hpp"

namespace wirefarm {
namespace {

constexpr std::size_t max_retired_wires = 16;

}  // namespace

Unit::Unit(Services& services, Blueprint blueprint, State state)
    : services_(services),
      blueprint_(std::move(blueprint)),
      state_(std::move(state)),
      ledger_(services.archive, name(), state_),
      random_(services.seed, name()),
      ports_(model().ports.size()) {}

Unit::~Unit() { loop().cancel(*this); }

SharedPlace Unit::place(std::optional<PortId> port) const {
  return std::make_shared<Place>(Place{blueprint_.identity, port ? model().ports[*port].name : ""});
}

void Unit::start() {
  boot();
  for (const auto& wire : wires_) wire->start();
}

void Unit::shut_down() {
  power_off();
  ledger_.abandon();
  set_bus(nullptr);
  faults_.reset();
}

void Unit::update(Blueprint blueprint, const State& state, bool restart) {
  const bool renamed = *blueprint.identity != *blueprint_.identity;
  blueprint_ = std::move(blueprint);
  for (const auto& wire : wires_) {
    const Place& old = *wire->place();
    if (renamed)
      wire->set_place(std::make_shared<Place>(Place{blueprint_.identity, old.port, old.endpoint}));
  }
  if (restart) {
    power_off();
    discard_backlogs("a snapshot was restored");
  }
  const Values before = std::exchange(state_, state).properties;
  if (restart) return boot();
  if (powered_ && !before.differences(properties()).empty()) {
    run_model([&] { device_->on_properties_changed(before); });
  }
}

void Unit::set_bus(Unit* bus) {
  if (bus == bus_) return;
  if (bus_ != nullptr) {
    if (powered_ && bus_->powered_) bus_->as_bus().on_leave(*this);
    bus_->members_.erase(name());
  }
  bus_ = bus;
  if (bus_ == nullptr) return;
  bus_->members_[name()] = this;
  if (powered_ && bus_->powered_) bus_->as_bus().on_join(*this);
}

void Unit::add_wire(const WireSpec& spec, std::string id, std::unique_ptr<Transport> transport) {
  auto place = std::make_shared<Place>(
      Place{blueprint_.identity, model().ports[spec.port].name, std::move(id)});
  Wire& wire = *wires_.emplace_back(
      std::make_unique<Wire>(*this, spec, std::move(place), std::move(transport)));
  // One that could not be opened is tried again here, which notes why.
  wire.set_listening(!faults_ || !faults_->blocks(wire));
  if (!device_) return;
  wire.start();
  flow_changed_ = true;
  run_model([&] { device_->on_clients_changed(spec.port); });
}

void Unit::remove_wire(const Wire& wire) {
  const PortId port = wire.spec().port;
  const auto found = std::ranges::find(wires_, &wire, &std::unique_ptr<Wire>::get);
  (*found)->retire();
  retired_wires_.push_back(std::move(*found));
  wires_.erase(found);
  if (retired_wires_.size() > max_retired_wires) {
    retired_wires_.front()->discard_backlog("the endpoint was removed");
  }
  std::erase_if(retired_wires_, [](const auto& retired) { return !retired->is_playing_out(); });
  ports_[port].had_client = has_client(port);
  run_model([&] { device_->on_clients_changed(port); });
}

void Unit::refresh() {
  refreshing_ = true;
  run_model([&] { device_->refresh(); });
  refreshing_ = false;
}

void Unit::set_properties(const Values& properties) {
  const Values before = state_.properties;
  for (const ValueSpec* spec : before.differences(properties)) store(*spec, properties.get(*spec));
  run_model([&] { device_->on_properties_changed(before); });
}

void Unit::run_action(const OperationSpec& action, const Values& arguments) {
  device_->on_action(action.name, arguments);
  note("action", action.name);
}

void Unit::write_memory(MemoryId memory, std::size_t offset, ByteView bytes) {
  store(memory, offset, bytes);
  run_model([&] { device_->on_memory_changed(memory); });
}

void Unit::power_on() {
  if (powered_) return;
  state_.lose_volatile_parts();
  boot();
}

void Unit::power_off() {
  if (!powered_) return;
  if (bus_ != nullptr && bus_->powered_) bus_->as_bus().on_leave(*this);
  for (const auto& [name, member] : members_) {
    if (member->powered_) as_bus().on_leave(*member);
  }
  powered_ = false;
  timers_.clear();
  outbox_.clear();
  awaiting_commit_ = 0;
  outbox_lifetime_.renew();
  for (const auto* group : {&wires_, &retired_wires_}) {
    for (const auto& wire : *group) wire->clear("the power went off");
  }
  disturb();
  state_.lose_volatile_parts();
  flow_changed_ = true;
  loop().defer(*this);
  journal().record(place(), EntryKind::power, {"off"});
}

void Unit::factory_reset() {
  const bool was_powered = powered_;
  power_off();
  discard_backlogs("the device was reset");
  ledger_.will_change();
  state_ = blueprint_.starting_state();
  note("factory_reset", "");
  loop().defer(*this);
  if (was_powered) boot();
}

void Unit::start_over(bool from_factory) {
  discard_backlogs("the farm was reset");
  for (const auto& wire : wires_) {
    wire->clear("the farm was reset");
    wire->start_over();
  }
  activity_ = {};
  random_ = Random(services_.seed, name());
  if (from_factory) factory_reset();
  boot();
  // The next test starts with nothing excused, unless its client sat through the loss of power.
  disturbances_ = std::ranges::count_if(wires_, [](const auto& wire) {
                    return wire->has_had_client() && wire->has_client();
                  }) > 0;
}

void Unit::discard_backlogs(std::string_view why) {
  for (const auto* group : {&wires_, &retired_wires_}) {
    for (const auto& wire : *group) wire->discard_backlog(why);
  }
}

void Unit::when_durable(Archive::Completion waiter) {
  // What the change made the device send is released first.
  settle();
  ledger_.when_durable(std::move(waiter));
}

FaultSet& Unit::faults() {
  if (!faults_) faults_ = std::make_unique<FaultSet>(*this);
  return *faults_;
}

void Unit::update_listening() {
  for (const auto& wire : wires_) wire->set_listening(!faults_ || !faults_->blocks(*wire));
}

void Unit::boot() {
  if (device_) {  // The first start is no news.
    journal().record(place(), EntryKind::power, {"on"});
    ++disturbances_;
  }
  for (PortState& port : ports_) {
    port.lines = {};
    port.output_held = false;
  }
  device_ = model().create(*this);
  powered_ = flow_changed_ = true;
  run_model([&] {
    device_->on_power_on();
    for (PortId port = 0; port < ports_.size(); ++port) {
      if (ports_[port].gateway_lines) device_->on_lines(port, *ports_[port].gateway_lines);
    }
    if (bus_ != nullptr && bus_->powered_) bus_->as_bus().on_join(*this);
    for (const auto& [name, member] : members_) {
      if (member->powered_) as_bus().on_join(*member);
    }
    if (faults_) faults_->on_power_on();
  });
  update_listening();
}

void Unit::log_internal_error(const std::exception& error) const {
  log_error(concat("internal error in ", name(), ": ", error.what()));
}

}  // namespace wirefarm
