#include "server/fleet/inheritance.hpp"

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

NamedValues starting_values(const Blueprint& blueprint) {
  NamedValues values = blueprint.assigned;
  values.insert(blueprint.properties.begin(), blueprint.properties.end());
  return values;
}

void take_edits(const Blueprint& next, const Blueprint& earlier, Values& values) {
  const NamedValues before = starting_values(earlier);
  const NamedValues now = starting_values(next);
  for (const auto& [name, value] : now) {
    const auto old = before.find(name);
    if (old == before.end() || old->second != value) values.set(name, value);
  }
  // A value that was taken out of the definition goes too, unless something else has changed it.
  for (const auto& [name, value] : before) {
    const ValueSpec* spec = values.schema().find(name);
    if (spec != nullptr && !now.contains(name) && values.get(*spec) == value) {
      values.set(*spec, spec->initial);
    }
  }
}

// An edit, such as another profile, can leave a stored value impossible.
void resolve_conflicts(const Blueprint& next, Inheritance& result) {
  Values& values = result.state.properties;
  while (next.model->validate != nullptr) {
    try {
      return next.model->validate(values);
    } catch (const Error& error) {
      if (error.refusal() == Refusal::internal) throw;  // A bug must not cost the stored values.
      const ValueSpec* spec = values.schema().find(error.field());
      if (spec == nullptr || values.get(*spec) == next.starting(spec->name)) {
        result.notes.emplace_back(
            "its stored properties do not fit its definition, and start over");
        values = next.starting_state().properties;
        return;
      }
      result.notes.push_back(
          fmt::format("its stored {} no longer fits, and starts over", spec->name));
      values.set(*spec, next.starting(spec->name));
    }
  }
}

}  // namespace

Inheritance inherit(const Blueprint& next, const Blueprint& earlier, const State& state) {
  Inheritance result{state};
  take_edits(next, earlier, result.state.properties);
  if (!state.properties.differences(result.state.properties).empty())
    resolve_conflicts(next, result);
  return result;
}

Inheritance inherit(const Blueprint& next, const Blueprint& earlier,
                    const storage::Record& record) {
  State stored(*next.model, next.schema());
  const std::vector<std::string> misfits = stored.load(record);
  Inheritance result{next.starting_state()};
  result.state.take_stored_parts(stored);
  if (!misfits.empty()) result.notes.push_back("it has no use for its stored " + join(misfits));

  take_edits(next, earlier, result.state.properties);
  resolve_conflicts(next, result);

  std::vector<std::string> overruled;
  for (const auto& [name, value] : next.properties) {
    if (!next.assigned.contains(name) && result.state.properties.get(name) != value)
      overruled.push_back(name);
  }
  if (!overruled.empty()) {
    result.notes.push_back("stored state wins over the fleet's value of " + join(overruled));
  }
  return result;
}

}  // namespace wirefarm
