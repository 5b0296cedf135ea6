#include "server/fleet/lifecycle.hpp"

#include "devices/core/text.hpp"
#include "server/base/log.hpp"
#include "server/fleet/definitions.hpp"
#include "server/messages/values.hpp"
#include "wirefarm/state/v1/state.pb.h"

namespace wirefarm {
namespace {

using Names = std::set<std::string, std::less<>>;

Names names_put_by(const ChangeRequest& request) {
  Names names;
  for (const ChangeRequest::Put& put : request.put) names.insert(put.blueprint.name());
  return names;
}

bool is_from_api(Origin origin) { return origin == Origin::applied || origin == Origin::created; }

std::variant<Blueprint, Link> decode_stored(const std::string& owner,
                                            const storage::Record& record) {
  try {
    return decode_definition(record.definition);
  } catch (const Error& error) {
    throw Error(Refusal::storage,
                fmt::format("the stored state of {} cannot be read, and is left as it is: {}",
                            quote(owner), error.what()));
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
      const auto bus = present.find(blueprint.identity->bus);
      if (!blueprint.identity->bus.empty() && (bus == present.end() || !bus->second->bus ||
                                               !bus->second->bus->takes(*blueprint.model))) {
        log_warning(
            fmt::format("{} is not started: its bus {} is gone", name, blueprint.identity->bus));
        continue;
      }
      present[name] = blueprint.model.get();
      request.put.push_back({blueprint, "", true});
    }
  }
  for (const Link& link : links) request.put_links.push_back({link, "", true});
}

}  // namespace

void start_farm(Farm& farm, ChangeRequest fleet) {
  farm.shard().take_share(fleet);
  std::vector<Link> links;
  for (auto& [owner, record] : farm.store().database().records()) {
    auto definition = decode_stored(owner, record);
    if (auto* blueprint = std::get_if<Blueprint>(&definition)) {
      fleet.saved.emplace_hint(fleet.saved.end(), owner,
                               Saved{std::move(*blueprint), std::move(record)});
    } else {
      links.push_back(std::get<Link>(definition));
    }
  }
  for (const ChangeRequest::Put& put : fleet.put) {
    const auto saved = fleet.saved.find(put.blueprint.name());
    if (saved == fleet.saved.end() || saved->second.blueprint.model == put.blueprint.model)
      continue;
    log_warning(fmt::format("{} was of the model {}, so its stored state starts over", saved->first,
                            saved->second.blueprint.model->name));
  }
  bring_back(fleet, links);
  Change(farm, std::move(fleet)).apply();
}

ChangeSummary apply_fleet(Farm& farm, ChangeRequest fleet, bool keep_others) {
  farm.shard().take_share(fleet);
  const Names named = names_put_by(fleet);
  for (const std::string& name : named) {
    if (farm.find(name) != nullptr || !farm.store().durable()) continue;
    if (auto record = farm.store().database().record(name)) {
      fleet.saved.emplace(
          name, Saved{std::get<Blueprint>(decode_stored(name, *record)), std::move(*record)});
    }
  }
  if (keep_others) {
    fleet.keep_fleet_faults = true;
  } else {
    for (const auto& [name, unit] : farm.units()) {
      if (unit->blueprint().origin != Origin::created && !named.contains(name))
        fleet.remove.push_back(name);
    }
    for (const auto& [end, link] : farm.links()) {
      if (link.origin != Origin::created) fleet.remove_links.push_back(end);
    }
  }
  return Change(farm, std::move(fleet)).apply();
}

void save_snapshot(Farm& farm, const std::string& name) {
  farm.loop().settle();
  farm.store().drain();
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
  storage::Batch batch;
  batch.emplace_back(storage::PutSnapshot{name, devices, to_bytes(snapshot.SerializeAsString())});
  farm.store().commit_now(std::move(batch));
}

void restore_snapshot(Farm& farm, const storage::Blob& bytes) {
  state::v1::Snapshot snapshot;
  if (!snapshot.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
    throw Error(Refusal::storage, "the snapshot is damaged");
  }
  ChangeRequest request{.source = ChangeRequest::Source::snapshot};
  for (const state::v1::SavedUnit& unit : snapshot.units()) {
    auto definition = decode_definition(as_bytes(unit.definition()));
    if (const Link* link = std::get_if<Link>(&definition)) {
      request.put_links.push_back({*link});
      continue;
    }
    Saved saved{std::get<Blueprint>(std::move(definition)),
                {.properties = from_proto(unit.properties())}};
    for (const state::v1::Page& page : unit.pages()) {
      saved.record.pages.push_back({page.memory(), page.offset(), to_bytes(page.data())});
    }
    request.put.push_back({saved.blueprint});
    // Unless the file names it now, it is here by the API's doing, and must survive a restart.
    Blueprint& blueprint = request.put.back().blueprint;
    if (blueprint.origin == Origin::file) blueprint.origin = Origin::applied;
    blueprint.file_properties = nullptr;
    request.saved.emplace(blueprint.name(), std::move(saved));
  }
  for (const auto& [name, unit] : farm.units()) {
    if (!request.saved.contains(name)) request.remove.push_back(name);
  }
  for (const auto& link : farm.links()) request.remove_links.push_back(link.first);
  Change(farm, std::move(request)).apply();
}

}  // namespace wirefarm
