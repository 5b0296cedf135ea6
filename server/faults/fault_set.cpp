#include "server/faults/fault_set.hpp"

#include <algorithm>
#include <utility>

#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

// Duplicates of duplicates grow fast.
constexpr std::size_t max_chunks_from_one_frame = 2048;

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
         binding.hold() == Hold::traffic;
}

bool is_set_off_by_frames(const Binding& binding) {
  return is_frame_effect(binding) ||
         (binding.effect->manner != FaultManner::asked && binding.fault.waits_for_frames());
}

Duration holding_time(const Binding& binding) {
  const bool has_time = binding.parameters.schema().find("time") != nullptr;
  return has_time ? binding.parameters.duration("time") : Duration::zero();
}

std::string describe_damage(const std::vector<Chunk>& chunks) {
  if (chunks.size() > 2 || std::ranges::all_of(chunks, &Chunk::framed)) return {};
  Bytes bytes;
  for (const Chunk& chunk : chunks) append(bytes, chunk.bytes());
  return "became " + to_hex(bytes);
}

}  // namespace

Binding::Binding(Fault& fault, FaultSet& set, const OperationSpec& effect, std::uint64_t seed,
                 const std::string& stream)
    : fault(fault),
      set(set),
      effect(&effect),
      parameters(fault.parameters_for(effect, model())),
      random{Random(seed, stream + " in"), Random(seed, stream + " out")} {}

const Model& Binding::model() const { return *set.target().as_candidate().model; }

FaultSet::~FaultSet() {
  loop_.cancel(*this);
  for (Binding& binding : bindings_) binding.fault.units.erase(name());
}

void FaultSet::bind(Fault& fault) {
  const OperationSpec& effect = *fault.effect_on(target_.as_candidate());
  // Not the id: one that the server picks depends on how many other faults there have been.
  const auto rank = std::ranges::count(bindings_, &effect, &Binding::effect);
  bindings_.emplace_back(fault, *this, effect, seed_,
                         fmt::format("{} {}{}", name(), effect.name, rank));
  fault.units[name()] = this;
  if (fault.open) on_window(fault);
}

void FaultSet::follow_model(Fault& fault) {
  Binding& binding = binding_of(fault);
  const OperationSpec& effect = *fault.effect_on(target_.as_candidate());
  binding.parameters = fault.parameters_for(effect, binding.model());
  binding.effect = &effect;
}

void FaultSet::unbind(Fault& fault) {
  fault.units.erase(name());
  finish(binding_of(fault));
  for (const auto& wire : target_.wires()) wire->let_go(&fault);
  bindings_.remove_if([&](const Binding& binding) { return &binding.fault == &fault; });
}

Binding& FaultSet::binding_of(const Fault& fault) {
  return *std::ranges::find(bindings_, &fault, [](auto& bound) { return &bound.fault; });
}

void FaultSet::on_window(Fault& fault) {
  Binding& binding = binding_of(fault);
  if (!fault.open) {
    binding.again.stop();
    finish(binding);
  } else if (binding.effect->manner != FaultManner::asked && !is_set_off_by_frames(binding)) {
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
      target_.tell_model(
          [&](Device& device) { device.on_fault(binding.effect->name, binding.parameters); });
    }
  }
}

bool FaultSet::watches_frames(Direction direction) const {
  return std::ranges::any_of(bindings_, [&](const Binding& binding) {
    return watches(binding, direction) &&
           (binding.holds(Hold::traffic) ||
            (is_set_off_by_frames(binding) && may_strike(binding.fault)) || binding.due);
  });
}

std::vector<Chunk> FaultSet::tamper(Wire& wire, const Chunk& chunk) {
  const Direction direction = chunk.framing.direction;
  std::vector<Chunk> chunks{chunk};
  const WireFrame frame = chunk.frame();
  for (Binding& binding : bindings_) {
    if (!binding.fault.covers(&wire) || !watches(binding, direction)) continue;
    const bool blackhole = binding.hold() == Hold::traffic;
    // What comes behind the frame that set off an outage is lost with it.
    if (binding.due && loses_trigger(binding) && !blackhole) {
      wire.lose(direction, chunk.buffer.size(), "a fault had just struck");
      return {};
    }
    if (blackhole && (binding.due || binding.holding)) {
      record(binding, wire.place(), &frame);
      return {};
    }

    // How noise is cut up depends on the network, so it must not count.
    if (frame.framing.kind == FrameKind::noise || !is_set_off_by_frames(binding)) continue;
    if (binding.effect->name == "reorder" && wire.is_reordering(direction)) continue;
    if (!fires(binding, &frame, wire.place()->port)) continue;
    if (is_frame_effect(binding)) {
      apply(binding, wire, chunk, chunks);
    } else {
      record(binding, wire.place(), &frame);
      binding.due = true;
      loop_.defer(*this);
    }
    if (chunks.empty() || loses_trigger(binding)) return {};
  }
  return chunks;
}

const Values* FaultSet::ask(std::string_view name, const Sighting* in_hand) {
  for (Binding& binding : bindings_) {
    if (binding.fault.kind != nullptr || binding.effect->name != name) continue;
    const bool asked = binding.effect->manner == FaultManner::asked;
    if (asked ? fires(binding, in_hand) : binding.holding) return &binding.parameters;
  }
  return nullptr;
}

std::optional<std::size_t> FaultSet::spoil_write(MemoryId memory, std::size_t size,
                                                 const Sighting* in_hand) {
  for (Binding& binding : bindings_) {
    const FaultKind* kind = binding.fault.kind;
    if (kind == nullptr || kind->scope != FaultScope::memory ||
        kind->manner != FaultManner::asked || binding.memory() != memory || size == 0 ||
        !fires(binding, in_hand)) {
      continue;
    }
    if (kind->hold != Hold::power) return 0;
    binding.due = true;
    loop_.defer(*this);
    const std::int64_t keep = binding.parameters.integer("keep");
    if (keep >= 0) return std::min<std::size_t>(keep, size);
    return size == 1 ? 0 : 1 + binding.random[0].below(size - 1);
  }
  return std::nullopt;
}

void FaultSet::stick_bits(MemoryId memory, std::size_t offset, Bytes& bytes) const {
  for (const Binding& binding : bindings_) {
    const Values& stuck = binding.parameters;
    if (!binding.holds(Hold::bits) || binding.memory() != memory) continue;
    const std::size_t index = static_cast<std::size_t>(stuck.integer("offset")) - offset;
    if (index >= bytes.size()) continue;
    const std::int64_t mask = stuck.integer("mask");
    bytes[index] =
        static_cast<std::uint8_t>((bytes[index] & ~mask) | mask * stuck.integer("value"));
  }
}

bool FaultSet::blocks(const Wire& wire) const {
  return std::ranges::any_of(bindings_, [&](const Binding& binding) {
    return binding.holds(Hold::listening) && binding.fault.covers(&wire);
  });
}

bool FaultSet::holds(Hold hold) const {
  return std::ranges::any_of(bindings_, [&](auto& binding) { return binding.holds(hold); });
}

bool FaultSet::is_cutting_power() const {
  return std::ranges::any_of(bindings_, [](const Binding& binding) {
    return binding.due && binding.effect->manner == FaultManner::asked;
  });
}

bool FaultSet::may_strike(const Fault& fault) const {
  const Binding& binding =
      *std::ranges::find(bindings_, &fault, [](auto& bound) { return &bound.fault; });
  const bool waits = binding.effect->manner == FaultManner::asked || is_set_off_by_frames(binding);
  return binding.holding || binding.again.running() ||
         (fault.open && waits && !binding.tally.is_spent(fault.trigger));
}

void FaultSet::strike_unprompted(Binding& binding) {
  if (binding.tally.is_spent(binding.fault.trigger)) return;
  ++binding.tally.strikes;
  record(binding, target_.place({}), nullptr);
  binding.due = true;
  loop_.defer(*this);
}

bool FaultSet::fires(Binding& binding, const WireFrame* frame, std::string_view port) {
  const Fault& fault = binding.fault;
  if (!fault.open || binding.due || binding.holding || binding.tally.is_spent(fault.trigger))
    return false;
  if (!fault.match.empty() && !(frame != nullptr && fault.match.matches(*frame, port)))
    return false;
  const bool outbound = frame != nullptr && frame->framing.direction == Direction::from_device;
  return binding.tally.fires(fault.trigger, binding.random[outbound ? 1 : 0]);
}

// For the faults that are asked. It also records the hit.
bool FaultSet::fires(Binding& binding, const Sighting* in_hand) {
  const WireFrame* frame = in_hand != nullptr ? &in_hand->frame : nullptr;
  const SharedPlace place = in_hand != nullptr ? in_hand->place : target_.place({});
  if (!binding.fault.covers(in_hand != nullptr ? in_hand->wire : nullptr)) return false;
  if (!fires(binding, frame, place->port)) return false;
  record(binding, place, frame);
  return true;
}

void FaultSet::record(Binding& binding, const SharedPlace& place, const WireFrame* frame,
                      const std::string& outcome) {
  ++binding.fault.hits;
  target_.on_upset(true);
  const std::string text =
      fmt::format("{}{}{}", binding.fault.id, outcome.empty() ? "" : ": ", outcome);
  journal_.record(place, EntryKind::fault, {binding.effect->name, text}, frame);
}

void FaultSet::apply(Binding& binding, Wire& wire, const Chunk& original,
                     std::vector<Chunk>& chunks) {
  const bool outbound = original.framing.direction == Direction::from_device;
  std::vector<Chunk> out;
  std::size_t offset = 0;
  for (Chunk& chunk : chunks) {
    const bool is_part = !chunk.framed && !chunk.stray;
    const std::size_t start = is_part ? std::exchange(offset, offset + chunk.buffer.size()) : 0;
    if (out.size() >= max_chunks_from_one_frame) break;
    Tampering tampering{std::move(chunk),
                        binding.parameters,
                        binding.random[outbound ? 1 : 0],
                        wire.traits().datagrams,
                        out,
                        &binding.fault,
                        start};
    binding.fault.kind->tamper(tampering);
  }
  chunks = std::move(out);
  const WireFrame frame = original.frame();
  record(binding, wire.place(), &frame, describe_damage(chunks));
}

void FaultSet::begin(Binding& binding) {
  const FaultKind* kind = binding.fault.kind;
  const bool lasting = binding.effect->manner == FaultManner::lasting;
  if (kind == nullptr) {
    binding.holding = lasting;
    target_.tell_model(
        [&](Device& device) { device.on_fault(binding.effect->name, binding.parameters); });
  } else {
    // A reboot must not switch on a device that somebody switched off.
    binding.holding = kind->hold != Hold::nothing &&
                      (kind->hold != Hold::power || target_.powered() || holds(Hold::power));
    if (binding.holds(Hold::power)) target_.power_off();
    if (binding.holds(Hold::listening)) target_.update_listening();
    if (kind->strike != nullptr) kind->strike(binding);
  }
  if (!binding.holding) return;
  if (const Duration time = holding_time(binding); time > Duration::zero()) {
    binding.end.start_in(loop_.clock(), time, [this, &binding] { finish(binding); });
  } else if (!lasting) {
    finish(binding);
  }
}

void FaultSet::finish(Binding& binding) {
  binding.end.stop();
  if (!std::exchange(binding.holding, false)) return;
  target_.on_upset(false);
  if (binding.fault.kind == nullptr) {
    target_.tell_model([&](Device& device) {
      device.on_fault_end(binding.effect->name);
      // A model knows a fault by its name alone, so that has ended its twins too.
      for (const Binding& twin : bindings_) {
        if (twin.holding && twin.effect == binding.effect) {
          device.on_fault(twin.effect->name, twin.parameters);
        }
      }
    });
  } else if (binding.hold() == Hold::power) {
    if (!holds(Hold::power)) target_.power_on();
  } else if (binding.hold() == Hold::listening) {
    target_.update_listening();
  }
}

void FaultSet::settle() {
  for (Binding& binding : bindings_) {
    if (std::exchange(binding.due, false)) begin(binding);
  }
}

}  // namespace wirefarm
