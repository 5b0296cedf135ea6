#include "server/fleet/definitions.hpp"
#include "server/fleet/plan.hpp"

namespace wirefarm {
namespace {

void write(const std::string& name, const Step& step, storage::Batch& batch) {
  const Blueprint& blueprint = step.blueprint;
  if (step.in_place()) {
    const Blueprint& old = step.running->blueprint();
    if (!old.same_as(blueprint) || old.origin != blueprint.origin)
      batch.emplace_back(storage::PutDefinition{name, encode(blueprint)});
    return step.running->state().write_changes(name, *step.state, batch);
  }
  if (step.rows == Step::Rows::stale) batch.emplace_back(storage::EraseRecord{name});
  const storage::Record nothing;
  const storage::Record& record = step.rows == Step::Rows::saved ? step.saved->record : nothing;
  if (storage::Blob definition = encode(blueprint); definition != record.definition)
    batch.emplace_back(storage::PutDefinition{name, std::move(definition)});
  State stored(*blueprint.model, blueprint.schema());
  for (const std::string& misfit : stored.load(record))
    batch.emplace_back(storage::PutProperty{name, misfit});
  stored.write_changes(name, *step.state, batch);
}

storage::Write retire(Blueprint blueprint) {
  blueprint.origin = Origin::retired;
  return storage::PutDefinition{blueprint.name(), encode(blueprint)};
}

}  // namespace

storage::Batch writes_for(const Plan& plan) {
  storage::Batch batch;
  for (const auto& [name, unit] : plan.removed) {
    batch.push_back(plan.keeps_removed_state ? retire(unit->blueprint())
                                             : storage::EraseRecord{name});
  }
  for (const auto& [name, step] : plan.steps) write(name, step, batch);
  for (const auto& [unit, state] : plan.restarts)
    unit->state().write_changes(unit->name(), state, batch);
  for (const auto& [end, link] : plan.links) {
    batch.emplace_back(storage::EraseRecord{link_key(end)});
    if (link && link->a == end && link->origin != Origin::file)
      batch.emplace_back(storage::PutDefinition{link_key(end), encode(*link)});
  }
  return batch;
}

}  // namespace wirefarm
