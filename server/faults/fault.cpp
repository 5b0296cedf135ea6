#include "server/faults/fault.hpp"

#include <algorithm>
#include <set>

#include "devices/core/named.hpp"
#include "server/faults/kinds.hpp"

namespace wirefarm {
namespace {

void check_memory_range(const Values& parameters, const Model& model) {
  const MemorySpec& memory = model.memories[memory_named_in(parameters, model)];
  if (parameters.schema().find("offset") == nullptr) return;
  const bool has_length = parameters.schema().find("length") != nullptr;
  const auto end = parameters.integer("offset") +
                   std::max<std::int64_t>(1, has_length ? parameters.integer("length") : 1);
  if (static_cast<std::size_t>(end) > memory.size) {
    throw Error(Refusal::invalid, fmt::format("{} has only {} bytes", memory.name, memory.size),
                "offset");
  }
}

// An unknown parameter may be a trigger in the wrong place, or on the command line a misspelt one.
void refuse_triggers(const OperationSpec& effect, const NamedValues& given) {
  const std::vector<std::string> own = names_in(effect.parameters);
  for (const auto& [name, value] : given) {
    if (find_name(effect.parameters, name) != nullptr) continue;
    std::string reason = unknown_name("parameter", name, own);
    if (reason.ends_with('?')) return;
    if (std::ranges::count(trigger_keys(), fold_name(name)) == 0) {
      const std::string trigger = unknown_name("parameter", name, trigger_keys());
      if (!trigger.ends_with('?') && !own.empty()) return;
      if (trigger.ends_with('?')) reason = trigger;
    }
    throw Error(
        Refusal::invalid,
        fmt::format("{}{} Triggers are keys of the fault itself or of its match, not parameters",
                    reason, reason.ends_with('?') ? "" : "."),
        name);
  }
}

}  // namespace

const std::vector<std::string>& trigger_keys() {
  static const std::vector<std::string> keys{"direction", "probability", "every",    "after",
                                             "count",     "start",       "duration", "command"};
  return keys;
}

const OperationSpec* FaultPlan::effect_on(const Candidate& unit) const {
  if (!is_targeted(unit)) return nullptr;
  if (kind == nullptr) {
    // A fault that the named bus has itself would strike twice if its members took it too.
    const bool left_to_bus = unit.bus != nullptr && target.only_name() == unit.identity->bus &&
                             find_name(unit.bus->faults, kind_name) != nullptr;
    return left_to_bus ? nullptr : find_name(unit.model->faults, kind_name);
  }
  switch (kind->scope) {
    case FaultScope::wire:
      return has_the_wires(unit) ? kind : nullptr;
    case FaultScope::device:
      return unit.identity->is_bus ? nullptr : kind;
    case FaultScope::memory:
      return unit.model->memories.empty() ? nullptr : kind;
  }
  return nullptr;
}

Values FaultPlan::parameters_for(const OperationSpec& effect, const Model& model) const {
  return in_field("parameters", [&] {
    refuse_triggers(effect, parameters);
    Values values = Values::from_arguments(effect.parameters, "parameter", parameters);
    if (kind != nullptr && kind->scope == FaultScope::memory) check_memory_range(values, model);
    return values;
  });
}

void FaultPlan::check(const Candidates& candidates) const {
  check_target(candidates);
  std::vector<std::string> kinds = names_in(fault_kinds());
  std::set<const Model*> targeted;
  std::set<const Model*> checked;
  for (const Candidate& unit : candidates) {
    if (is_targeted(unit)) targeted.insert(unit.model);
    const OperationSpec* effect = effect_on(unit);
    if (effect != nullptr && checked.insert(unit.model).second)
      parameters_for(*effect, *unit.model);
  }
  if (checked.empty() && kind != nullptr) {
    throw Error(Refusal::invalid, fmt::format("the target has nothing for {} to act on", kind_name),
                "kind");
  }
  if (checked.empty()) {
    for (const Model* model : targeted) {
      std::ranges::move(names_in(model->faults), std::back_inserter(kinds));
    }
    throw Error(Refusal::invalid, unknown_name("kind of fault", kind_name, kinds), "kind");
  }
  check_port(checked);
}

}  // namespace wirefarm
