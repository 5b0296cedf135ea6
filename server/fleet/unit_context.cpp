#include <algorithm>
#include <utility>

#include "devices/core/named.hpp"
#include "server/faults/fault_set.hpp"
#include "server/fleet/lan.hpp"
#include "server/fleet/unit.hpp"

namespace wirefarm {

bool Unit::keeps_delays() const {
  if (blueprint_.timing != Timing::inherited) return blueprint_.timing == Timing::real;
  return bus_ == nullptr || bus_->keeps_delays();
}

const std::vector<Values>& Unit::objects() const {
  static const std::vector<Values> none;
  return blueprint_.declarations ? blueprint_.declarations->objects : none;
}

void Unit::set(std::string_view property, Value value) {
  if (is_acting()) store(properties().spec(property), std::move(value));
}

Bytes Unit::read(MemoryId memory, std::size_t offset, std::size_t size) const {
  Bytes bytes = state_.memories.at(memory).read(offset, size);
  if (faults_) faults_->stick_bits(memory, offset, bytes);
  return bytes;
}

bool Unit::write(MemoryId memory, std::size_t offset, ByteView bytes) {
  if (!is_acting()) return false;
  react();
  const auto survivors =
      faults_ ? faults_->spoil_write(memory, bytes.size(), occasion_) : std::nullopt;
  store(memory, offset, bytes.first(survivors.value_or(bytes.size())));
  return !survivors;
}

void Unit::send(PortId port, Bytes frame, const Delivery& delivery) {
  if (is_acting() && !(faults_ && faults_->hangs())) queue(port, std::move(frame), delivery);
}

void Unit::hold_output(PortId port, bool held) {
  ports_.at(port).output_held = held;
  flow_changed_ = true;
  loop().defer(*this);
}

void Unit::set_lines(PortId port, const DeviceLines& lines) {
  ports_.at(port).lines = lines;
  for (const auto& wire : wires_) {
    if (!lines.cts && wire->spec().port == port && wire->carries_lines()) wire->drop_cts();
  }
  flow_changed_ = true;
  loop().defer(*this);
}

void Unit::jam(PortId port, Duration time) {
  for (const auto& wire : wires_) {
    if (wire->spec().port == port) wire->jam(now() + time);
  }
}

bool Unit::has_endpoint(PortId port) const {
  return std::ranges::any_of(wires_, [&](const auto& wire) { return wire->spec().port == port; });
}

bool Unit::has_client(PortId port) const {
  return std::ranges::any_of(
      wires_, [&](const auto& wire) { return wire->spec().port == port && wire->has_client(); });
}

bool Unit::bus_is_busy() const { return bus_ != nullptr && bus_->as_bus().is_busy(*this); }

void Unit::start_timer(TimerId timer, Duration after) {
  if (!powered_) return;
  timers_[timer].start(loop().clock(), now() + after, [this, timer] {
    timers_.erase(timer);
    run_model([&] { device_->on_timer(timer); });
  });
}

void Unit::report(std::string_view finding, std::string detail) {
  if (occasion_ != nullptr && occasion_->waybill.tampered) return;
  const FindingSpec& spec = resolve_name(model().findings, "finding", finding);
  if (spec.of_the_line && occasion_ != nullptr && occasion_->waybill.overheard) {
    const std::pair this_one(now(), &spec);
    const bool is_first = bus_->occasion_ != nullptr
                              ? std::exchange(bus_->occasion_->line_finding, &spec) != &spec
                              : std::exchange(bus_->last_line_finding_, this_one) != this_one;
    if (is_first) record_finding(spec, bus_->place(0), std::move(detail));
    return;
  }
  react();
  record_finding(spec, occasion_ != nullptr ? occasion_->place : place(), std::move(detail));
}

void Unit::note(std::string_view event, std::string text) {
  react();
  journal().record(place(), EntryKind::event, {std::string(event), std::move(text)});
}

void Unit::trace(PortId port, Direction direction, ByteView frame) {
  ++(direction == Direction::to_device ? activity_.frames_received : activity_.frames_sent);
  journal().record(place(port), {{&device_->protocol(port), direction}, frame});
}

const Values* Unit::fault(std::string_view name) {
  return faults_ ? faults_->ask(name, occasion_) : nullptr;
}

std::optional<SocketAddress> Unit::listening_address(PortId port) const {
  if (const Wire* own = Lan::udp_socket_of(*this)) return own->transport().address();
  for (const auto& wire : wires_) {
    const Transport& transport = wire->transport();
    if (wire->spec().port == port && transport.carries_datagrams()) return transport.address();
  }
  return std::nullopt;
}

void Unit::store(const ValueSpec& spec, Value value) {
  if (properties().get(spec) == value) return;
  if (spec.stored) ledger_.will_change();
  if (!refreshing_) {
    react();
    const bool secret = spec.access == Access::write_only;
    journal().record(place(), EntryKind::property, {spec.name, secret ? "" : to_text(value)});
  }
  state_.properties.set(spec, std::move(value));
  loop().defer(*this);
}

void Unit::store(MemoryId memory, std::size_t offset, ByteView bytes) {
  Memory& target = state_.memories.at(memory);
  if (target.spec().stored) ledger_.will_change();
  target.write(offset, bytes);
  loop().defer(*this);
}

// Every device on a bus hears every frame. Only one that does something about it journals it.
void Unit::react() {
  if (occasion_ == nullptr || std::exchange(occasion_->journalled, true)) return;
  ++activity_.frames_received;
  journal().record(occasion_->place, occasion_->frame());
}

// After a torn write the model's code runs on to the end of the event, but the device is dead.
bool Unit::is_acting() const { return powered_ && !(faults_ && faults_->is_cutting_power()); }

void Unit::record_finding(const FindingSpec& spec, const SharedPlace& place, std::string detail) {
  ++(place->owner->name == name() ? activity_ : bus_->activity_).findings;
  const auto frame = occasion_ != nullptr ? std::optional(occasion_->frame()) : std::nullopt;
  services_.findings.report(place, spec, std::move(detail), frame ? &*frame : nullptr);
}

}  // namespace wirefarm
