#include "tests/devices/rig.hpp"

#include <algorithm>

#include "devices/core/named.hpp"
#include "devices/core/slip.hpp"

namespace wirefarm::test {
namespace {

void require(bool condition, std::string_view complaint) {
  if (!condition) throw std::logic_error(fmt::format("the model {}", complaint));
}

}  // namespace

Bytes hex(std::string_view text) { return from_hex(text).value(); }

Frame hasty(ByteView bytes) {
  return {.bytes = bytes,
          .interruption = std::make_shared<Interruption>(Interruption{to_bytes(bytes), {}})};
}

Pieces frames_in(const Protocol& protocol, ByteView stream, std::size_t chunk) {
  Pieces pieces;
  Framer framer;
  while (!stream.empty()) {
    const std::size_t size = std::min(chunk, stream.size());
    framer.add(stream.first(size));
    stream = stream.subspan(size);
    while (const auto piece = framer.next(protocol)) {
      if (piece->kind != FrameKind::noise) pieces.emplace_back(piece->kind, to_bytes(piece->bytes));
    }
  }
  return pieces;
}

Rig::Rig(const Model& model, const NamedValues& properties, bool keeps_delays,
         const std::vector<NamedValues>& objects)
    : model_(model),
      keeps_delays_(keeps_delays),
      objects_(model.read_objects(objects)),
      schema_(model.schema_with(objects_)),
      properties_(schema_) {
  for (const MemorySpec& memory : model.memories) {
    memories_.emplace_back(memory.size, memory.erased);
  }
  assign(properties);
  start();
}

void Rig::receive(PortId port, ByteView bytes, const Peer& from) {
  senders_[port] = from;
  framers_[port].add(bytes);
  while (const auto piece = framers_[port].next(device_->protocol(port))) deliver(port, *piece);
  if (device_->protocol(port).silence == Duration::zero()) fall_silent(port);
}

void Rig::fall_silent(PortId port) {
  if (!device_->protocol(port).silence) return;
  if (const auto piece = framers_[port].flush()) deliver(port, *piece);
}

void Rig::deliver(PortId port, const Piece& piece) {
  const bool wrapped =
      device_->protocol(port).medium == Medium::messages && piece.kind == FrameKind::whole;
  const Bytes bytes = wrapped ? slip::decode(piece.bytes) : to_bytes(piece.bytes);
  device_->on_frame(port, {.kind = piece.kind, .bytes = bytes, .from = senders_[port]});
}

void Rig::assign(const NamedValues& properties) {
  Values next = properties_;
  for (const auto& [name, value] : properties) {
    const ValueSpec& spec = schema_.resolve("property", name);
    if (spec.access == Access::read_only) throw Error(fmt::format("{} is read-only", name));
    next.set(spec, coerce(spec, value));
  }
  if (model_.validate != nullptr) model_.validate(next);
  properties_ = next;
}

void Rig::change(const NamedValues& properties) {
  const Values before = properties_;
  assign(properties);
  device_->on_properties_changed(before);
}

void Rig::act(std::string_view action, const NamedValues& arguments) {
  const OperationSpec& spec = resolve_name(model_.actions, "action", action);
  device_->on_action(spec.name, Values::from_arguments(spec.parameters, "argument", arguments));
}

void Rig::inject(std::string_view fault, const NamedValues& parameters) {
  const OperationSpec& spec = resolve_name(model_.faults, "fault", fault);
  const Values values = Values::from_arguments(spec.parameters, "parameter", parameters);
  if (spec.manner != FaultManner::momentary) faults_.insert_or_assign(spec.name, values);
  if (spec.manner != FaultManner::asked) device_->on_fault(spec.name, values);
}

void Rig::clear_faults() {
  for (const auto& fault : std::exchange(faults_, {})) {
    const OperationSpec& spec = resolve_name(model_.faults, "fault", fault.first);
    if (spec.manner == FaultManner::lasting) device_->on_fault_end(spec.name);
  }
}

std::optional<Time> Rig::next_timer() const {
  if (timers_.empty()) return std::nullopt;
  return std::ranges::min_element(timers_, {}, [](auto due) { return due.second; })->second;
}

void Rig::advance(Duration duration) {
  const Time end = now_ + duration;
  while (!timers_.empty()) {
    const auto next = std::ranges::min_element(timers_, {}, [](auto due) { return due.second; });
    if (next->second > end) break;
    now_ = next->second;
    device_->on_timer(timers_.extract(next).key());
  }
  now_ = end;
}

void Rig::power_cycle() {
  timers_.clear();
  framers_.clear();
  for (const ValueSpec& spec : schema_) {
    if (!spec.stored) properties_.set(spec, spec.initial);
  }
  start();
}

void Rig::start() {
  device_ = model_.create(*this);
  device_->on_power_on();
}

std::vector<Sent> Rig::take_sent() { return std::exchange(sent_, {}); }

Bytes Rig::take_bytes(PortId port) {
  Bytes bytes;
  for (const Sent& sent : sent_) {
    if (sent.port == port) append(bytes, sent.bytes);
  }
  std::erase_if(sent_, [port](const Sent& sent) { return sent.port == port; });
  return bytes;
}

std::vector<std::string> Rig::take_findings() { return std::exchange(findings_, {}); }

// Whatever a model stores must load again, so it has to pass the checks that a user's value does.
void Rig::set(std::string_view property, Value value) {
  const ValueSpec& spec = properties_.spec(property);
  require(coerce(spec, value) == value, fmt::format("set {} to a value of another form", property));
  properties_.set(spec, std::move(value));
}

Bytes Rig::read(MemoryId memory, std::size_t offset, std::size_t size) const {
  require(offset + size <= memories_.at(memory).size(), "read past the end of a memory");
  return to_bytes(ByteView(memories_[memory]).subspan(offset, size));
}

bool Rig::write(MemoryId memory, std::size_t offset, ByteView bytes) {
  require(offset + bytes.size() <= memories_.at(memory).size(), "wrote past the end of a memory");
  if (!memory_fails) std::ranges::copy(bytes, memories_[memory].data() + offset);
  return !memory_fails;
}

void Rig::send(PortId port, ByteView frame, const Delivery& delivery) {
  sent_.push_back({port, to_bytes(frame), delivery});
}

void Rig::report(std::string_view finding, std::string /*detail*/) {
  require(find_name(model_.findings, finding) != nullptr, "reported an undeclared finding");
  findings_.emplace_back(finding);
}

const Values* Rig::fault(std::string_view name) {
  require(find_name(model_.faults, name) != nullptr, "asked for an undeclared fault");
  const auto found = faults_.find(name);
  return found == faults_.end() ? nullptr : &found->second;
}

}  // namespace wirefarm::test
