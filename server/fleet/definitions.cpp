#include "server/fleet/definitions.hpp"

#include "devices/core/text.hpp"
#include "devices/proxy/model.hpp"
#include "server/fleet/proxies.hpp"
#include "server/fleet/read_fleet.hpp"
#include "server/messages/values.hpp"
#include "wirefarm/state/v1/state.pb.h"

namespace wirefarm {
namespace {

using state::v1::Definition;

storage::Blob serialise(Definition& definition, Origin origin) {
  definition.set_origin(static_cast<state::v1::Origin>(origin));
  return to_bytes(serialise_repeatably(definition));
}

template <class Message>
void describe(const Blueprint& blueprint, Message& message) {
  message.set_name(blueprint.name());
  message.mutable_labels()->insert(blueprint.identity->labels.begin(),
                                   blueprint.identity->labels.end());
  if (blueprint.timing != Timing::inherited) {
    message.set_timing(blueprint.timing == Timing::real ? "real" : "instant");
  }
  message.set_strict_line(blueprint.strict_line);
  for (const WireSpec& endpoint : blueprint.endpoints) {
    message.add_endpoints(to_string(*blueprint.model, endpoint));
  }
  if (!blueprint.properties.empty()) *message.mutable_properties() = to_proto(blueprint.properties);
}

// Protobuf has only one kind of number, so values get their types back from the schema.
NamedValues retype(const Schema& schema, const google::protobuf::Struct& stored) {
  NamedValues values;
  for (const auto& [name, value] : from_proto(stored)) {
    try {
      if (const ValueSpec* spec = schema.find(name)) values[name] = coerce(*spec, value);
    } catch (const Error&) {
      continue;  // The model has been edited, and the server will choose anew.
    }
  }
  return values;
}

void leave_out_misfits(const Model& model, v1::Device& device, std::vector<std::string>& losses) {
  const auto fits = [&](std::string_view what, const std::function<void()>& check) {
    try {
      check();
      return true;
    } catch (const Error& error) {
      losses.push_back(fmt::format("loses the {} of its definition: {}", what, error.what()));
      return false;
    }
  };
  for (const auto& property : from_proto(device.properties())) {
    if (!fits(property.first,
              [&] { check_properties(model.properties, {property}, Setting::at_creation); }))
      device.mutable_properties()->mutable_fields()->erase(property.first);
  }
  for (const std::string& endpoint : std::exchange(*device.mutable_endpoints(), {})) {
    if (fits("endpoint " + endpoint, [&] { read_endpoint(model, endpoint); }))
      device.add_endpoints(endpoint);
  }
}

// A user's model may now hide the proxy, and the model that it was like may be gone.
Blueprint read_stored_proxy(Catalogue catalogue, v1::Device device, Origin origin,
                            std::vector<std::string>& losses) {
  if (catalogue.get(proxy::name).origin) catalogue.erase(proxy::name);
  auto& properties = *device.mutable_properties()->mutable_fields();
  const std::string like = properties.contains("like") ? properties["like"].string_value() : "";
  try {
    if (ProxySpec spec; !like.empty()) read_like(catalogue, like, spec);
  } catch (const Error& error) {
    losses.push_back(fmt::format("loses the like of its definition: {}", error.what()));
    properties.erase("like");
  }
  return std::move(read_device(catalogue, device, origin)[0]);
}

Blueprint without_model(const v1::Device& device, Origin origin) {
  return {
      .identity = std::make_shared<Identity>(Identity{device.name(), device.model(), device.bus()}),
      .model = std::make_shared<Model>(Model{.name = device.model(), .built_in = false}),
      .origin = origin};
}

Definition parse(ByteView bytes) {
  Definition definition;
  if (definition.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())) &&
      definition.subject_case() != Definition::SUBJECT_NOT_SET) {
    return definition;
  }
  throw Error("its definition is damaged");
}

}  // namespace

storage::Blob encode(const Blueprint& blueprint) {
  Definition definition;
  if (blueprint.is_bus()) {
    describe(blueprint, *definition.mutable_bus());
    definition.mutable_bus()->set_kind(blueprint.model->name);
  } else {
    v1::Device& device = *definition.mutable_device();
    describe(blueprint, device);
    device.set_model(blueprint.model->name);
    definition.set_has_described_model(!blueprint.model->built_in);
    device.set_bus(blueprint.identity->bus);
    if (blueprint.declarations) {
      for (const NamedValues& row : blueprint.declarations->rows)
        *device.add_objects() = to_proto(row);
    }
  }
  if (!blueprint.assigned.empty()) *definition.mutable_assigned() = to_proto(blueprint.assigned);
  if (blueprint.file_properties)
    *definition.mutable_baseline() = to_proto(*blueprint.file_properties);
  return serialise(definition, blueprint.origin);
}

storage::Blob encode(const Link& link) {
  Definition definition;
  definition.mutable_link()->set_a(link.a);
  definition.mutable_link()->set_b(link.b);
  return serialise(definition, link.origin);
}

storage::Blob encode(const Catalogue::Item& model) {
  Definition definition;
  *definition.mutable_model() = *model.described->definition;
  return serialise(definition, model.origin.value());
}

std::pair<v1::ModelDefinition, Origin> decode_model(ByteView bytes) {
  const Definition definition = parse(bytes);
  return {definition.model(), static_cast<Origin>(definition.origin())};
}

std::string model_key(std::string_view name) { return std::string(model_prefix) + fold_name(name); }

std::variant<Blueprint, Link> decode_definition(const Catalogue& catalogue, ByteView bytes,
                                                std::vector<std::string>& losses) {
  Definition definition = parse(bytes);
  const auto origin = static_cast<Origin>(definition.origin());
  if (definition.has_link()) return Link{definition.link().a(), definition.link().b(), origin};

  if (definition.has_described_model()) {
    const Catalogue::Item* item = catalogue.find(definition.device().model());
    if (item == nullptr || !item->described) return without_model(definition.device(), origin);
    leave_out_misfits(*item->model, *definition.mutable_device(), losses);
  }
  const bool is_proxy =
      !definition.has_described_model() && definition.device().model() == proxy::name;
  Blueprint blueprint = definition.has_bus() ? read_bus(catalogue, definition.bus(), origin)
                        : is_proxy
                            ? read_stored_proxy(catalogue, definition.device(), origin, losses)
                            : std::move(read_device(catalogue, definition.device(), origin)[0]);
  blueprint.assigned = retype(blueprint.schema(), definition.assigned());
  if (definition.has_baseline()) {
    blueprint.file_properties =
        std::make_shared<NamedValues>(retype(blueprint.schema(), definition.baseline()));
  }
  return blueprint;
}

}  // namespace wirefarm
