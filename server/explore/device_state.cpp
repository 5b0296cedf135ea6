#include "server/explore/device_state.hpp"

#include <algorithm>

#include "server/messages/values.hpp"

namespace wirefarm::explore {

const Description& StateReader::describe(const std::string& name) {
  if (const auto known = descriptions_.find(name); known != descriptions_.end())
    return known->second;
  v1::GetPropertiesRequest request;
  request.set_target(name);
  request.set_describe(true);
  const auto specs = client_.call<v1::GetPropertiesResponse>(request).devices(0).specs();
  v1::ListBusesRequest as_bus;
  as_bus.set_selector(name);
  const auto buses = client_.call<v1::ListBusesResponse>(as_bus).buses();
  v1::GetDeviceRequest as_device;
  as_device.set_name(name);

  Description description{.is_bus = !buses.empty()};
  description.model =
      model_named(buses.empty() ? client_.call<v1::GetDeviceResponse>(as_device).device().model()
                                : buses[0].kind(),
                  description.is_bus);
  description.replies_in_turn = has_list_of_replies(description.model);
  for (const v1::ValueSpec& spec : specs) description.properties[spec.name()] = spec;
  return descriptions_[name] = std::move(description);
}

Holdings StateReader::read(const std::string& name) {
  const Description& description = describe(name);
  v1::GetPropertiesRequest request;
  request.set_target(name);
  Holdings holdings{
      from_proto(client_.call<v1::GetPropertiesResponse>(request).devices(0).properties())};
  std::erase_if(holdings.properties, [&](const auto& property) {
    const auto spec = description.properties.find(property.first);
    // The WebChip model keeps this for its findings. The chip has no such thing.
    if (description.model.name() == "webchip" && property.first == "has_connected") return true;
    return spec == description.properties.end() ||
           (spec->second.access() != "read_write" && !spec->second.stored());
  });
  for (const v1::MemorySpec& memory : description.model.memories()) {
    v1::ReadMemoryRequest reading;
    reading.set_target(name);
    reading.set_memory(memory.name());
    holdings.memories[memory.name()] = client_.call<v1::ReadMemoryResponse>(reading).data();
  }
  return holdings;
}

bool StateReader::has_list_of_replies(const v1::Model& model) {
  if (model.origin() != "user") return false;
  v1::GetModelRequest request;
  request.set_name(model.name());
  const auto has_list = [](const v1::Rule& rule) { return rule.replies_size() > 1; };
  const auto definition = client_.call<v1::GetModelResponse>(request).model();
  return std::ranges::any_of(definition.rules(), [&](const v1::Rule& rule) {
    return has_list(rule) || std::ranges::any_of(rule.then(), has_list);
  });
}

// A command may have brought the model with it, so the list can be out of date.
const v1::Model& StateReader::model_named(const std::string& name, bool is_bus) {
  for (const bool is_fresh : {false, true}) {
    if (is_fresh) catalogue_ = client_.call<v1::ListModelsResponse>(v1::ListModelsRequest());
    const auto& models = is_bus ? catalogue_.bus_kinds() : catalogue_.models();
    const auto found = std::ranges::find(models, name, &v1::Model::name);
    if (found != models.end()) return *found;
  }
  throw Error("the farm does not list the model " + name);
}

}  // namespace wirefarm::explore
