#include "server/faults/fault_set.hpp"

#include <algorithm>
#include <utility>

#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

// Duplicates of duplicates grow fast.
constexpr std::size_t max_parcels_from_one_frame = 2048;

bool is_frame_effect(const Binding& binding) {
  return binding.fault.kind != nullptr && binding.fault.kind->tamper != nullptr;
}

bool loses_trigger(const Binding& binding) {
  return binding.fault.kind != nullptr && binding.fault.kind->loses_trigger;
}

// What acts on frames looks both ways unless told otherwise. The rest are set off by requests.
bool watches(const Binding& binding, Direction direction) {
  const Fault& fault = binding.fault;
  if (fault.has_direction) return !fault.direction || fault.direction == direction;
  return direction == Direction::to_device || is_frame_effect(binding) ||
         (fault.kind != nullptr && fault.kind->hold == Hold::traffic);
}

bool is_set_off_by_frames(const Binding& binding) {
  return is_frame_effect(binding) ||
         (binding.effect.manner != FaultManner::asked && binding.fault.trigger.waits_for_frames());
}

bool is_spent(const Binding& binding) {
  const auto& count = binding.fault.trigger.count;
  return count && binding.strikes >= *count;
}

Duration holding_time(const Binding& binding) {
  const bool has_time = binding.parameters.schema().find("time") != nullptr;
  return has_time ? binding.parameters.duration("time") : Duration::zero();
}

std::string describe_damage(const std::vector<Parcel>& parcels) {
  if (parcels.size() > 2 || std::ranges::all_of(parcels, &Parcel::framed)) return {};
  Bytes bytes;
  for (const Parcel& parcel : parcels) append(bytes, parcel.bytes);
  return "became " + to_hex(bytes);
}

}  // namespace

Binding::Binding(Fault& fault, Unit& unit, const OperationSpec& effect, const std::string& stream)
    : fault(fault),
      unit(unit),
      effect(effect),
      parameters(fault.parameters_for(effect, unit.blueprint())),
      random{Random(unit.services().seed, stream + " in"),
             Random(unit.services().seed, stream + " out")} {}

bool Binding::covers(const Wire* wire) const {
  if (wire == nullptr) return fault.endpoint.empty();
  const std::string& port = fault.trigger.match.port;
  if (!fault.endpoint.empty() && fault.endpoint != wire->place()->endpoint) return false;
  if (!port.empty()) return port == wire->place()->port;
  // A fault on a bus leaves its members' other wires alone.
  const WireSpec::Role role = wire->spec().role;
  return fault.target.only_name() != unit.blueprint().identity->bus ||
         role == WireSpec::Role::lan_socket || role == WireSpec::Role::bus_tap;
}

FaultSet::~FaultSet() {
  unit_.loop().cancel(*this);
  for (Binding& binding : bindings_) binding.fault.units.erase(unit_.name());
}

void FaultSet::bind(Fault& fault, const OperationSpec& effect) {
  // Not the id: one that the server picks depends on how many other faults there have been.
  const auto rank =
      std::ranges::count(bindings_, &effect, [](auto& bound) { return &bound.effect; });
  bindings_.emplace_back(fault, unit_, effect, concat(unit_.name(), ' ', effect.name, rank));
  fault.units[unit_.name()] = &unit_;
  if (fault.open) on_window(fault);
}

void FaultSet::unbind(Fault& fault) {
  fault.units.erase(unit_.name());
  const auto found = std::ranges::find(bindings_, &fault, [](auto& bound) { return &bound.fault; });
  finish(*found);
  for (const auto& wire : unit_.wires()) wire->let_go(&fault);
  bindings_.erase(found);
}

void FaultSet::on_window(Fault& fault) {
  Binding& binding =
      *std::ranges::find(bindings_, &fault, [](auto& bound) { return &bound.fault; });
  if (!fault.open) {
    binding.again.stop();
    finish(binding);
  } else if (binding.effect.manner != FaultManner::asked && !is_set_off_by_frames(binding)) {
    strike_unprompted(binding);
  }
}

void FaultSet::forget_power_cuts() {
  for (Binding& binding : bindings_) {
    if (binding.holds(Hold::power)) binding.holding = false;
  }
}

void FaultSet::on_power_on() {
  forget_power_cuts();
  for (Binding& binding : bindings_) {
    if (binding.holding && binding.fault.kind == nullptr) {
      unit_.device().on_fault(binding.effect.name, binding.parameters);
    }
  }
}

void FaultSet::tamper(Wire& wire, const Parcel& parcel) {
  const Direction direction = parcel.framing.direction;
  std::vector<Parcel> parcels{parcel};
  const WireFrame frame = parcel.frame();
  for (Binding& binding : bindings_) {
    if (!binding.covers(&wire) || !watches(binding, direction)) continue;
    const bool blackhole =
        binding.fault.kind != nullptr && binding.fault.kind->hold == Hold::traffic;
    // What comes behind the frame that set off an outage is lost with it.
    if (binding.due && loses_trigger(binding) && !blackhole) {
      return wire.lose(direction, parcel.bytes.size(), "a fault had just struck");
    }
    if (blackhole && (binding.due || binding.holding)) return record(binding, wire.place(), &frame);

    // How noise is cut up depends on the network, so it must not count.
    if (frame.framing.kind == FrameKind::noise || !is_set_off_by_frames(binding)) continue;
    if (binding.effect.name == "reorder" && wire.is_reordering(direction)) continue;
    if (!fires(binding, &frame, wire.place()->port)) continue;
    if (is_frame_effect(binding)) {
      apply(binding, wire, parcel, parcels);
    } else {
      record(binding, wire.place(), &frame);
      binding.due = true;
      unit_.loop().defer(*this);
    }
    if (parcels.empty() || loses_trigger(binding)) return;
  }
  wire.carry(parcels);
}

const Values* FaultSet::ask(std::string_view name, const Occasion* occasion) {
  for (Binding& binding : bindings_) {
    if (binding.fault.kind != nullptr || binding.effect.name != name) continue;
    const bool asked = binding.effect.manner == FaultManner::asked;
    if (asked ? fires(binding, occasion) : binding.holding) return &binding.parameters;
  }
  return nullptr;
}

std::optional<std::size_t> FaultSet::spoil_write(MemoryId memory, std::size_t size,
                                                 const Occasion* occasion) {
  for (Binding& binding : bindings_) {
    const FaultKind* kind = binding.fault.kind;
    if (kind == nullptr || kind->scope != FaultScope::memory ||
        kind->manner != FaultManner::asked ||
        memory_named_in(binding.parameters, unit_.model()) != memory || size == 0 ||
        !fires(binding, occasion)) {
      continue;
    }
    if (kind->hold != Hold::power) return 0;
    binding.due = true;
    unit_.loop().defer(*this);
    const std::int64_t keep = binding.parameters.integer("keep");
    if (keep >= 0) return std::min<std::size_t>(keep, size);
    return size == 1 ? 0 : 1 + binding.random[0].below(size - 1);
  }
  return std::nullopt;
}

void FaultSet::stick_bits(MemoryId memory, std::size_t offset, Bytes& bytes) const {
  for (const Binding& binding : bindings_) {
    const Values& stuck = binding.parameters;
    if (!binding.holds(Hold::bits) || memory_named_in(stuck, unit_.model()) != memory) continue;
    const std::size_t index = static_cast<std::size_t>(stuck.integer("offset")) - offset;
    if (index >= bytes.size()) continue;
    const std::int64_t mask = stuck.integer("mask");
    bytes[index] =
        static_cast<std::uint8_t>((bytes[index] & ~mask) | mask * stuck.integer("value"));
  }
}

bool FaultSet::blocks(const Wire& wire) const {
  return std::ranges::any_of(bindings_, [&](const Binding& binding) {
    return binding.holds(Hold::listening) && binding.covers(&wire);
  });
}

bool FaultSet::holds(Hold hold) const {
  return std::ranges::any_of(bindings_, [&](auto& binding) { return binding.holds(hold); });
}

bool FaultSet::is_cutting_power() const {
  return std::ranges::any_of(bindings_, [](const Binding& binding) {
    return binding.due && binding.effect.manner == FaultManner::asked;
  });
}

void FaultSet::strike_unprompted(Binding& binding) {
  if (is_spent(binding)) return;
  ++binding.strikes;
  record(binding, unit_.place(), nullptr);
  binding.due = true;
  unit_.loop().defer(*this);
}

bool FaultSet::fires(Binding& binding, const WireFrame* frame, std::string_view port) {
  const Trigger& trigger = binding.fault.trigger;
  if (!binding.fault.open || binding.due || binding.holding || is_spent(binding)) return false;
  if (!trigger.match.empty() && !(frame != nullptr && trigger.match.matches(*frame, port))) {
    return false;
  }
  if (++binding.seen <= trigger.after) return false;
  if (trigger.every > 0 && (binding.seen - trigger.after) % trigger.every != 0) return false;
  const bool outbound = frame != nullptr && frame->framing.direction == Direction::from_device;
  if (trigger.probability && !binding.random[outbound ? 1 : 0].chance(*trigger.probability)) {
    return false;
  }
  ++binding.strikes;
  return true;
}

// For the faults that are asked. It also records the hit.
bool FaultSet::fires(Binding& binding, const Occasion* occasion) {
  const auto frame = occasion != nullptr ? std::optional(occasion->frame()) : std::nullopt;
  const SharedPlace place = occasion != nullptr ? occasion->place : unit_.place();
  if (!binding.covers(occasion != nullptr ? occasion->wire : nullptr)) return false;
  if (!fires(binding, frame ? &*frame : nullptr, place->port)) return false;
  record(binding, place, frame ? &*frame : nullptr);
  return true;
}

void FaultSet::record(Binding& binding, const SharedPlace& place, const WireFrame* frame,
                      const std::string& outcome) {
  ++binding.fault.hits;
  ++unit_.activity().fault_hits;
  unit_.disturb();
  const std::string text = concat(binding.fault.id, outcome.empty() ? "" : ": ", outcome);
  unit_.journal().record(place, EntryKind::fault, {binding.effect.name, text}, frame);
}

void FaultSet::apply(Binding& binding, Wire& wire, const Parcel& original,
                     std::vector<Parcel>& parcels) {
  const bool outbound = original.framing.direction == Direction::from_device;
  std::vector<Parcel> out;
  std::size_t offset = 0;
  for (Parcel& parcel : parcels) {
    const bool is_part = !parcel.framed && !parcel.stray;
    const std::size_t start = is_part ? std::exchange(offset, offset + parcel.bytes.size()) : 0;
    if (out.size() >= max_parcels_from_one_frame) break;
    Tampering tampering{std::move(parcel),
                        binding.parameters,
                        binding.random[outbound ? 1 : 0],
                        wire.transport().carries_datagrams(),
                        out,
                        &binding.fault,
                        start};
    binding.fault.kind->tamper(tampering);
  }
  parcels = std::move(out);
  const WireFrame frame = original.frame();
  record(binding, wire.place(), &frame, describe_damage(parcels));
}

void FaultSet::begin(Binding& binding) {
  const FaultKind* kind = binding.fault.kind;
  const bool lasting = binding.effect.manner == FaultManner::lasting;
  if (kind == nullptr) {
    binding.holding = lasting;
    unit_.run_model([&] { unit_.device().on_fault(binding.effect.name, binding.parameters); });
  } else {
    // A reboot must not switch on a device that somebody switched off.
    binding.holding = kind->hold != Hold::nothing &&
                      (kind->hold != Hold::power || unit_.powered() || holds(Hold::power));
    if (binding.holds(Hold::power)) unit_.power_off();
    if (binding.holds(Hold::listening)) unit_.update_listening();
    if (kind->strike != nullptr) kind->strike(binding);
  }
  if (!binding.holding) return;
  if (const Duration time = holding_time(binding); time > Duration::zero()) {
    Clock& clock = unit_.loop().clock();
    binding.end.start(clock, clock.now() + time, [this, &binding] { finish(binding); });
  } else if (!lasting) {
    finish(binding);
  }
}

void FaultSet::finish(Binding& binding) {
  binding.end.stop();
  if (!std::exchange(binding.holding, false)) return;
  unit_.disturb();
  if (binding.fault.kind == nullptr) {
    unit_.run_model([&] {
      unit_.device().on_fault_end(binding.effect.name);
      // A model knows a fault by its name alone, so that has ended its twins too.
      for (const Binding& twin : bindings_) {
        if (twin.holding && &twin.effect == &binding.effect) {
          unit_.device().on_fault(twin.effect.name, twin.parameters);
        }
      }
    });
  } else if (binding.fault.kind->hold == Hold::power) {
    if (!holds(Hold::power)) unit_.power_on();
  } else if (binding.fault.kind->hold == Hold::listening) {
    unit_.update_listening();
  }
}

void FaultSet::settle() {
  for (Binding& binding : bindings_) {
    if (std::exchange(binding.due, false)) begin(binding);
  }
}

}  // namespace wirefarm
