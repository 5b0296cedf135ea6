#include "server/fleet/catalogue.hpp"

#include "devices/core/named.hpp"
#include "devices/proxy/model.hpp"
#include "devices/registry.hpp"
#include "server/base/guard.hpp"
#include "server/models/library.hpp"
#include "wirefarm/v1/fleet.pb.h"

namespace wirefarm {
namespace {

constexpr std::size_t max_users_models = 256;
constexpr std::size_t max_users_bytes = std::size_t{32} << 20;

// What is called without a device carries its guard with it, so that no caller can forget.
template <class Function>
void add_guard(const std::string& who, Function& function) {
  if (function == nullptr) return;
  function = [who, call = std::move(function)](const auto& argument) {
    return guarded_request(who, [&] { return call(argument); });
  };
}

void check_room(const std::vector<Catalogue::Item>& items) {
  std::size_t count = 0;
  std::size_t bytes = 0;
  for (const Catalogue::Item& item : items) {
    count += item.origin ? 1 : 0;
    bytes += item.origin ? item.described->fingerprint.size() : 0;
  }
  if (count <= max_users_models && bytes <= max_users_bytes) return;
  throw Error(Refusal::exhausted, fmt::format("the limit is {} models, and {} MiB of them",
                                              max_users_models, max_users_bytes >> 20));
}

}  // namespace

const Catalogue& Catalogue::built_in() {
  static const Catalogue all = [] {
    Catalogue catalogue;
    for (const Model& model : wirefarm::models()) catalogue.put(model);
    catalogue.put(proxy::model());
    for (const Model& kind : wirefarm::bus_kinds()) catalogue.put(kind);
    for (DescribedModel& read : read_library()) catalogue.put(std::move(read), std::nullopt);
    return catalogue;
  }();
  return all;
}

const Catalogue::Item* Catalogue::find(std::string_view name) const {
  return find_name(models_, name);
}

const Catalogue::Item& Catalogue::get(std::string_view name) const {
  return resolve_name(models_, "model", name);
}

void Catalogue::put(Model model) {
  add_guard(model.name, model.validate);
  add_guard(model.name, model.identity);
  add_guard(model.name, model.object_properties);
  const auto shared = std::make_shared<const Model>(std::move(model));
  put(Item{shared->name, shared});
}

void Catalogue::put(const v1::ModelDefinition& definition, Origin origin) {
  const Item* old = find(definition.name());
  // Users may have had a model named proxy since before there was a built-in one.
  if (old != nullptr && !old->described && !proxy::is_proxy(*old->model))
    throw Error(Refusal::already_exists,
                quote(old->name) + " is a built-in model; pick another name", "name");
  if (old == nullptr || !old->origin || old->described->fingerprint != fingerprint_of(definition)) {
    put(read_model(definition), origin);
    return check_room(models_);
  }
  old->described->follow_sources(definition);
  // One that the fleet file has comes back with the file.
  if (old->origin != Origin::file) put(Item{old->name, old->model, old->described, origin});
}

void Catalogue::put(DescribedModel read, std::optional<Origin> origin) {
  add_guard(read.model.name, read.model.validate);
  const auto shared = std::make_shared<const DescribedModel>(std::move(read));
  put(Item{shared->model.name, {shared, &shared->model}, shared, origin});
}

void Catalogue::put(Item item) {
  std::vector<Item>& items = item.model->bus ? bus_kinds_ : models_;
  const Item* old = find_name(items, item.name);
  (old != nullptr ? items[old - items.data()] : items.emplace_back()) = std::move(item);
}

void Catalogue::erase(std::string_view name) {
  if (const Item* hidden = built_in().find(name)) return put(*hidden);
  models_.erase(models_.begin() + (&get(name) - models_.data()));
}

}  // namespace wirefarm
