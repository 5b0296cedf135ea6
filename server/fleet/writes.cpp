#include <algorithm>

#include "server/fleet/definitions.hpp"
#include "server/fleet/plan.hpp"

namespace wirefarm {
namespace {

// A boolean comes back from the database as an integer.
bool has_same_properties(const storage::Record& one, const storage::Record& other) {
  const auto plain = [](const auto& row) {
    const bool* truth = std::get_if<bool>(&row.second);
    return std::pair(row.first,
                     truth != nullptr ? Value(std::int64_t{*truth ? 1 : 0}) : row.second);
  };
  return std::ranges::equal(one.properties, other.properties, {}, plain, plain);
}

void write_anew(const std::string& name, const Step& step, storage::Batch& batch) {
  if (step.rows != Step::Rows::none) batch.emplace_back(storage::EraseRecord{name});
  batch.emplace_back(storage::PutDefinition{name, encode(step.blueprint)});
  storage::Record record = step.state->save();
  for (auto& [property, value] : record.properties)
    batch.emplace_back(storage::PutProperty{name, property, std::move(value)});
  for (storage::Page& page : record.pages)
    batch.emplace_back(storage::PutPage{name, std::move(page)});
}

void write(const std::string& name, const Step& step, storage::Batch& batch) {
  const Blueprint& blueprint = step.blueprint;
  if (step.in_place() && step.action != Step::Action::replace_model) {
    const Blueprint& old = step.running->blueprint();
    if (!old.same_as(blueprint) || old.origin != blueprint.origin ||
        old.file_properties != blueprint.file_properties)
      batch.emplace_back(storage::PutDefinition{name, encode(blueprint)});
    return step.running->state().write_changes(name, *step.state, batch);
  }
  if (step.rows != Step::Rows::saved) return write_anew(name, step, batch);
  const storage::Record& record = step.saved->record;
  State stored(*blueprint.model, blueprint.schema());
  if (!stored.load(record).empty() ||
      (stored.stores_all && !has_same_properties(stored.save(), record)))
    return write_anew(name, step, batch);
  if (storage::Blob definition = encode(blueprint); definition != record.definition)
    batch.emplace_back(storage::PutDefinition{name, std::move(definition)});
  stored.write_changes(name, *step.state, batch);
}

// Those of the fleet file come back with the file.
void write_models(const Catalogue& before, const Catalogue& after, storage::Batch& batch) {
  for (const Catalogue::Item& old : before.models()) {
    const Catalogue::Item* item = after.find(old.name);
    if (old.origin && (item == nullptr || !item->origin))
      batch.emplace_back(storage::EraseRecord{model_key(old.name)});
  }
  for (const Catalogue::Item& item : after.models()) {
    const Catalogue::Item* old = before.find(item.name);
    if (!item.origin || (old != nullptr && old->model == item.model && old->origin == item.origin))
      continue;
    batch.push_back(item.origin == Origin::file
                        ? storage::Write(storage::EraseRecord{model_key(item.name)})
                        : storage::PutDefinition{model_key(item.name), encode(item)});
  }
}

storage::Write retire(Blueprint blueprint) {
  blueprint.origin = Origin::retired;
  return storage::PutDefinition{blueprint.name(), encode(blueprint)};
}

}  // namespace

storage::Batch writes_for(const Farm& farm, const Plan& plan) {
  storage::Batch batch;
  if (plan.catalogue) write_models(farm.catalogue(), *plan.catalogue, batch);
  for (const auto& [name, unit] : plan.removed) {
    batch.push_back(plan.source == Plan::Source::fleet ? retire(unit->blueprint())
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
