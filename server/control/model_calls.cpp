// Calls about the catalogue.
#include "devices/core/text.hpp"
#include "server/control/control.hpp"
#include "server/control/describe.hpp"
#include "server/fleet/change.hpp"

namespace wirefarm {
namespace {

v1::ListModelsResponse list_models(Farm& farm, const v1::ListModelsRequest& /*request*/) {
  return describe(farm.catalogue());
}

v1::PutModelResponse put_model(Farm& farm, const v1::PutModelRequest& request) {
  ChangeRequest change{.catalogue = farm.catalogue(),
                       .model_fields = {{fold_name(request.model().name()), "model"}},
                       .strict = request.strict()};
  in_field("model", [&] { change.catalogue->put(request.model(), Origin::created); });
  check_listing(*change.catalogue);
  const ChangeSummary summary = make_change(farm, std::move(change));
  v1::PutModelResponse response;
  *response.mutable_model() = describe(farm.catalogue().get(request.model().name()));
  response.set_updated(summary.updated);
  *response.mutable_warnings() = describe(summary.warnings);
  return response;
}

const Catalogue::Item& find_model(const Farm& farm, const std::string& name) {
  try {
    return farm.catalogue().get(name);
  } catch (const Error& error) {
    throw Error(Refusal::not_found, error.what());
  }
}

v1::GetModelResponse get_model(Farm& farm, const v1::GetModelRequest& request) {
  const Catalogue::Item& item = find_model(farm, request.name());
  if (!item.described)
    throw Error(Refusal::precondition, item.name + " is written in C++, and has no definition");
  v1::GetModelResponse response;
  *response.mutable_model() = *item.described->definition;
  response.mutable_model()->clear_sources();
  return response;
}

v1::DeleteModelResponse delete_model(Farm& farm, const v1::DeleteModelRequest& request) {
  const Catalogue::Item& item = find_model(farm, request.name());
  if (!item.origin) throw Error(Refusal::precondition, item.name + " is part of wirefarm");
  for (const auto& [name, unit] : farm.units()) {
    if (unit->blueprint().model != item.model && unit->blueprint().lender() != item.model.get())
      continue;
    throw Error(Refusal::precondition,
                fmt::format("the model {} is in use, by {}", item.name, name));
  }
  ChangeRequest change{.catalogue = farm.catalogue()};
  change.catalogue->erase(request.name());
  make_change(farm, std::move(change));
  return {};
}

}  // namespace

void add_model_calls(Control& control) {
  control.add(list_models);
  control.add(put_model);
  control.add(get_model);
  control.add(delete_model);
}

}  // namespace wirefarm
