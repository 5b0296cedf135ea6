#include "server/fleet/lifecycle.hpp"

#include <algorithm>

#include "devices/core/text.hpp"
#include "server/base/log.hpp"
#include "server/fleet/definitions.hpp"
#include "server/fleet/validator.hpp"
#include "server/messages/values.hpp"
#include "wirefarm/state/v1/state.pb.h"

namespace wirefarm {
namespace {

bool is_from_api(Origin origin) { return origin == Origin::applied || origin == Origin::created; }

bool hides_library(const Catalogue::Item& model) {
  return model.origin && is_from_api(*model.origin) &&
         Catalogue::built_in().find(model.name) != nullptr;
}

template <class Read>
auto read_stored(const std::string& owner, Read read) {
  try {
    return read();
  } catch (const Error& error) {
    throw Error(Refusal::storage,
                fmt::format("the stored state of {} cannot be read, and is left as it is: {}",
                            quote(owner), error.what()));
  }
}

std::variant<Saved, Link> decode_stored(const Catalogue& catalogue, const std::string& owner,
                                        storage::Record record) {
  std::vector<std::string> losses;
  auto definition =
      read_stored(owner, [&] { return decode_definition(catalogue, record.definition, losses); });
  if (const Link* link = std::get_if<Link>(&definition)) return *link;
  return Saved{std::get<Blueprint>(std::move(definition)), std::move(record), std::move(losses)};
}

// Takes their rows out of `records`.
void add_stored_models(storage::Records& records, ChangeRequest& fleet) {
  auto row = records.lower_bound(model_prefix);
  for (; row != records.end() && row->first.starts_with(model_prefix); row = records.erase(row)) {
    read_stored(row->first, [&] {
      const auto [definition, origin] = decode_model(row->second.definition);
      if (!fleet.model_fields.contains(fold_name(definition.name())))
        return fleet.catalogue.value().put(definition, origin);
      if (fleet.catalogue->get(definition.name()).described->fingerprint !=
          fingerprint_of(definition))
        log_warning(fmt::format("the fleet file's model {} replaces the one that the API gave",
                                definition.name()));
    });
  }
}

// What cannot come back because the file no longer has its bus or its other end stays stored.
void bring_back(ChangeRequest& request, const std::vector<Link>& links) {
  std::map<std::string, const Model*, std::less<>> present;
  for (const ChangeRequest::Put& put : request.put)
    present[put.blueprint.name()] = put.blueprint.model.get();
  for (const bool buses : {true, false}) {
    for (const auto& [name, saved] : request.saved) {
      const Blueprint& blueprint = saved.blueprint;
      if (blueprint.is_bus() != buses || !is_from_api(blueprint.origin) || present.contains(name))
        continue;
      if (!can_run(blueprint)) {
        log_warning(
            fmt::format("{} is not started: its model {} is gone", name, blueprint.model->name));
        continue;
      }
      const auto bus = present.find(blueprint.identity->bus);
      if (!blueprint.identity->bus.empty() && (bus == present.end() || !bus->second->bus ||
                                               !bus->second->bus->takes(*blueprint.model))) {
        log_warning(
            fmt::format("{} is not started: its bus {} is gone", name, blueprint.identity->bus));
        continue;
      }
      present[name] = blueprint.model.get();
      request.put.push_back({.blueprint = blueprint, .best_effort = true, .losses = saved.losses});
    }
  }
  for (const Link& link : links) request.put_links.push_back({link, "", true});
}

void add_stored(storage::Records records, ChangeRequest& fleet) {
  add_stored_models(records, fleet);
  std::vector<Link> links;
  for (auto& [owner, record] : records) {
    auto definition = decode_stored(fleet.catalogue.value(), owner, std::move(record));
    if (auto* saved = std::get_if<Saved>(&definition)) {
      fleet.saved.emplace_hint(fleet.saved.end(), owner, std::move(*saved));
    } else {
      links.push_back(std::get<Link>(definition));
    }
  }
  for (const ChangeRequest::Put& put : fleet.put) {
    const auto saved = fleet.saved.find(put.blueprint.name());
    if (saved == fleet.saved.end()) continue;
    // At a start, edits are those to the fleet file since the last start.
    Blueprint& earlier = saved->second.blueprint;
    if (earlier.file_properties) earlier.properties = *earlier.file_properties;
    if (earlier.is_same_kind(put.blueprint)) continue;
    log_warning(fmt::format("{} was of the model {}, so its stored state starts over", saved->first,
                            earlier.model->name));
  }
  bring_back(fleet, links);
}

storage::Record record_of(const state::v1::SavedUnit& unit) {
  storage::Record record{.properties = from_proto(unit.properties())};
  for (const state::v1::Page& page : unit.pages())
    record.pages.push_back({page.memory(), page.offset(), to_bytes(page.data())});
  return record;
}

// The state to restart a device with, if a snapshot asks no more of it. That is true of most, and
// saves planning them. It is not where a socket or a place on a bus depends on the state.
std::optional<State> restart_state(const Catalogue& catalogue, const Unit& unit,
                                   const state::v1::SavedUnit& saved, Validator& validator) {
  const Blueprint& blueprint = unit.blueprint();
  if (blueprint.is_bus() || blueprint.model->network || blueprint.proxy ||
      as_text(encode(blueprint)) != saved.definition()) {
    return std::nullopt;
  }
  if (!blueprint.model->built_in) {
    const Catalogue::Item* item = catalogue.find(blueprint.model->name);
    if (item == nullptr || item->model != blueprint.model) return std::nullopt;
  }
  State stored(*blueprint.model, blueprint.schema());
  if (!stored.load(record_of(saved)).empty()) return std::nullopt;
  State state = blueprint.starting_state();
  state.take_stored_parts(stored);
  const auto changes = state.properties.differences(unit.properties());
  if (std::ranges::any_of(changes, &ValueSpec::identity)) return std::nullopt;
  try {
    if (std::ranges::any_of(changes, &ValueSpec::stored))
      validator.check(blueprint, state.properties);
  } catch (const Error&) {
    return std::nullopt;  // The planner mends it.
  }
  return state;
}

Catalogue catalogue_of(const state::v1::Snapshot& snapshot, const Catalogue& present) {
  std::vector<std::pair<v1::ModelDefinition, Origin>> models;
  std::set<std::string> names;
  for (const std::string& bytes : snapshot.models())
    names.insert(fold_name(models.emplace_back(decode_model(as_bytes(bytes))).first.name()));
  Catalogue catalogue = present;
  for (const Catalogue::Item& item : present.models()) {
    if (item.origin && !names.contains(fold_name(item.name))) catalogue.erase(item.name);
  }
  for (const auto& [definition, origin] : models)
    catalogue.put(definition, origin == Origin::file ? Origin::applied : origin);
  return catalogue;
}

}  // namespace

CheckedFleet check_fleet(ChangeRequest fleet) {
  Loop loop;
  Plan plan = make_plan(Farm(loop, {}), fleet);
  return {std::move(fleet), std::move(plan)};
}

void start_farm(Farm& farm, CheckedFleet checked) {
  auto& [fleet, plan] = checked;
  farm.shard().take_share(fleet);
  storage::Records records = farm.store().database().records();
  const bool has_stored = !records.empty();
  if (has_stored) add_stored(std::move(records), fleet);
  // These change what the file's own entries come to, so its plan is of no use.
  if (farm.shard().count > 1 || std::ranges::any_of(fleet.catalogue->models(), hides_library)) {
    plan = {};
    plan = make_plan(farm, std::move(fleet));
  } else if (has_stored) {
    plan_stored(farm, std::move(fleet), plan);
  }
  fleet = {};
  carry_out(farm, std::move(plan));
}

ChangeSummary apply_fleet(Farm& farm, ChangeRequest fleet, bool keep_others) {
  if (farm.shard().count > 1) check_fleet(fleet);
  farm.shard().take_share(fleet);
  std::set<std::string> named;
  for (const ChangeRequest::Put& put : fleet.put) named.insert(put.blueprint.name());
  for (const std::string& name : named) {
    if (farm.find(name) != nullptr || !farm.store().durable()) continue;
    if (auto record = farm.store().database().record(name))
      fleet.saved.emplace(
          name, std::get<Saved>(decode_stored(fleet.catalogue.value(), name, std::move(*record))));
  }
  if (keep_others) {
    farm.faults().add_the_fleets_to(fleet.faults);
    farm.rules().add_the_fleets_to(fleet.rules);
  } else {
    for (const auto& [name, unit] : farm.units()) {
      if (unit->blueprint().origin != Origin::created && !named.contains(name))
        fleet.remove.push_back(name);
    }
    for (const auto& [end, link] : farm.links()) {
      if (link.origin != Origin::created) fleet.remove_links.push_back(end);
    }
  }
  return make_change(farm, std::move(fleet));
}

void save_snapshot(Farm& farm, const std::string& name) {
  farm.settle();
  state::v1::Snapshot snapshot;
  std::int64_t devices = 0;
  for (const auto& [unit_name, unit] : farm.units()) {
    devices += unit->blueprint().is_bus() ? 0 : 1;
    state::v1::SavedUnit& saved = *snapshot.add_units();
    saved.set_definition(std::string(as_text(encode(unit->blueprint()))));
    const storage::Record record = unit->state().save();
    *saved.mutable_properties() = to_proto(record.properties);
    for (const storage::Page& page : record.pages) {
      state::v1::Page& message = *saved.add_pages();
      message.set_memory(page.memory);
      message.set_offset(static_cast<std::uint32_t>(page.offset));
      message.set_data(std::string(as_text(page.bytes)));
    }
  }
  for (const auto& [end, link] : farm.links()) {
    if (end == link.a) snapshot.add_units()->set_definition(std::string(as_text(encode(link))));
  }
  for (const Catalogue::Item& model : farm.catalogue().models()) {
    if (model.origin) snapshot.add_models(std::string(as_text(encode(model))));
  }
  storage::Batch batch;
  batch.emplace_back(storage::PutSnapshot{name, devices, to_bytes(snapshot.SerializeAsString())});
  farm.store().commit_now(std::move(batch));
}

void restore_snapshot(Farm& farm, const storage::Blob& bytes) {
  google::protobuf::Arena arena;
  auto& snapshot = *google::protobuf::Arena::CreateMessage<state::v1::Snapshot>(&arena);
  if (!snapshot.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
    throw Error(Refusal::storage, "the snapshot is damaged");
  }
  ChangeRequest request{.source = ChangeRequest::Source::snapshot};
  const Catalogue& catalogue = request.catalogue.emplace(catalogue_of(snapshot, farm.catalogue()));
  request.restarts.reserve(farm.units().size());
  Validator validator;
  // The snapshot is in the farm's order, so `next` is the running unit that an entry may be.
  auto next = farm.units().begin();
  const auto end = farm.units().end();
  for (const state::v1::SavedUnit& unit : snapshot.units()) {
    if (auto state =
            next != end ? restart_state(catalogue, *next->second, unit, validator) : std::nullopt) {
      request.restarts.push_back({next++->second.get(), std::move(*state)});
      continue;
    }
    std::vector<std::string> losses;
    auto definition = decode_definition(catalogue, as_bytes(unit.definition()), losses);
    if (const Link* link = std::get_if<Link>(&definition)) {
      request.put_links.push_back({*link});
      continue;
    }
    Saved saved{std::get<Blueprint>(std::move(definition)), record_of(unit)};
    while (next != end && !NaturalOrder()(saved.blueprint.name(), next->first))
      request.remove.push_back(next++->first);
    if (!can_run(saved.blueprint))
      throw Error(Refusal::storage,
                  fmt::format("the snapshot lacks the model {}", saved.blueprint.model->name));
    request.put.push_back({.blueprint = saved.blueprint, .losses = std::move(losses)});
    // Unless the file names it now, it is here by the API's doing, and must survive a restart.
    Blueprint& blueprint = request.put.back().blueprint;
    if (blueprint.origin == Origin::file) blueprint.origin = Origin::applied;
    blueprint.file_properties = nullptr;
    request.saved.emplace(blueprint.name(), std::move(saved));
  }
  while (next != end) request.remove.push_back(next++->first);
  std::erase_if(request.remove, [&](auto& name) { return request.saved.contains(name); });
  for (const auto& link : farm.links()) request.remove_links.push_back(link.first);
  make_change(farm, std::move(request));
}

}  // namespace wirefarm
