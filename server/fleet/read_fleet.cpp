#include "server/fleet/read_fleet.hpp"

#include <algorithm>

#include "devices/core/named.hpp"
#include "devices/proxy/model.hpp"
#include "server/faults/read_plans.hpp"
#include "server/fleet/proxies.hpp"
#include "server/messages/values.hpp"
#include "server/models/read_specs.hpp"
#include "wirefarm/v1/fleet.pb.h"

namespace wirefarm {
namespace {

constexpr std::uint32_t max_count = 100'000;
constexpr std::size_t max_labels = 32;
constexpr std::size_t max_label_size = 256;

// What `count` may multiply a definition up to.
constexpr std::size_t max_expanded_size = std::size_t{64} << 20;

Labels plan_labels(const google::protobuf::Map<std::string, std::string>& given) {
  if (given.size() > max_labels) throw Error(fmt::format("the limit is {} labels", max_labels));
  Labels labels;
  for (const auto& [key, value] : given) {
    if (!is_word(key, "-_./") || value.size() > max_label_size) {
      throw Error(Refusal::invalid,
                  fmt::format("the label {} needs a key of up to {} letters, digits and '-_./', "
                              "and a value of up to {} bytes",
                              quote(key), max_name_size, max_label_size),
                  key);
    }
    labels[key] = value;
  }
  return labels;
}

// Thousands of devices may declare the same objects, and a schema is large.
std::shared_ptr<const Declarations> share_declarations(const Model& model,
                                                       std::vector<NamedValues> rows) {
  using Key = std::pair<const Model*, std::vector<NamedValues>>;
  static std::map<Key, std::weak_ptr<const Declarations>> known;
  std::vector<Values> objects = model.read_objects(rows);
  if (model.object_properties == nullptr) return nullptr;

  // As they would be stored, so that a definition that is read back is equal to its source.
  for (std::size_t index = 0; index < rows.size(); ++index) {
    for (const auto& given : std::exchange(rows[index], {})) {
      const ValueSpec& key = model.object_keys.resolve("key", given.first);
      rows[index][key.name] = objects[index].get(key);
    }
  }
  std::erase_if(known, [](const auto& entry) { return entry.second.expired(); });
  if (const auto found = known.find({&model, rows}); found != known.end())
    return found->second.lock();
  Schema schema = model.schema_with(objects);
  auto made = std::make_shared<const Declarations>(
      Declarations{rows, std::move(objects), std::move(schema)});
  known[{&model, std::move(rows)}] = made;
  return made;
}

// What devices and buses have in common.
template <class Message>
Blueprint plan_unit(const Message& message, const NamedValues& properties, Blueprint blueprint) {
  const Model& model = *blueprint.model;
  in_field("name", [&] { check_name(message.name()); });
  if (!message.timing().empty()) {
    const bool is_real = read_word("timing", message.timing(), {"real", "instant"}) == 0;
    blueprint.timing = is_real ? Timing::real : Timing::instant;
  }
  blueprint.strict_line = message.strict_line();
  if (static_cast<std::size_t>(message.endpoints_size()) > max_endpoints) {
    throw Error(Refusal::invalid, fmt::format("the limit is {} endpoints", max_endpoints),
                "endpoints");
  }
  for (const std::string& endpoint : message.endpoints()) {
    blueprint.endpoints.push_back(in_field(fmt::format("endpoints[{}]", blueprint.endpoints.size()),
                                           [&] { return read_endpoint(model, endpoint); }));
  }
  in_field("properties", [&] {
    blueprint.properties.merge(
        check_properties(blueprint.schema(), properties, Setting::at_creation));
    if (model.validate != nullptr) model.validate(blueprint.starting_state().properties);
  });
  return blueprint;
}

// The device after `previous` in a run: fixed ports and numbers count up.
Blueprint next_in_run(Blueprint blueprint) {
  for (WireSpec& endpoint : blueprint.endpoints) {
    std::uint16_t& port = endpoint.url.address.port;
    if (port != 0 && ++port == 0) {
      throw Error(Refusal::invalid, "with this count, the port numbers pass 65535", "endpoints");
    }
  }
  for (auto& property : blueprint.properties) {
    const ValueSpec& spec = blueprint.schema().resolve("property", property.first);
    if (!spec.identity) continue;
    in_field("properties." + spec.name, [&] {
      const auto* number = std::get_if<std::int64_t>(&property.second);
      if (number == nullptr) {
        throw Error(
            fmt::format("each device needs its own {}, so it cannot go with a count", spec.name));
      }
      property.second = coerce(spec, *number + 1);
    });
  }
  return blueprint;
}

std::size_t expanded_size(const v1::Device& device) {
  std::size_t size = device.ByteSizeLong();
  for (const auto& row : device.objects()) size -= row.ByteSizeLong();  // Those are shared.
  return size * std::clamp(device.count(), 1U, max_count);
}

void check_expanded_size(std::size_t size) {
  if (size <= max_expanded_size) return;
  throw Error(Refusal::exhausted,
              fmt::format("with their counts, the definitions pass the limit of {} MiB",
                          max_expanded_size >> 20),
              "count");
}

void read_models(const v1::Fleet& fleet, Origin origin, ChangeRequest& request) {
  for (const v1::ModelDefinition& model : fleet.models()) {
    const std::string field = fmt::format("models[{}]", request.model_fields.size());
    in_field(field, [&] {
      if (!request.model_fields.emplace(fold_name(model.name()), field).second)
        throw Error(Refusal::invalid, fmt::format("the name {} is used twice", quote(model.name())),
                    "name");
      request.catalogue.value().put(model, origin);
    });
  }
}

void drop_earlier_models(const Catalogue& before, ChangeRequest& request) {
  for (const Catalogue::Item& item : before.models()) {
    if (!item.origin || item.origin == Origin::created ||
        request.model_fields.contains(fold_name(item.name)))
      continue;
    // Its devices go on with the library's model, if it hid one.
    const Catalogue::Item* hidden = Catalogue::built_in().find(item.name);
    hidden != nullptr && hidden->described ? request.catalogue.value().erase(item.name)
                                           : request.unwanted_models.push_back(item.name);
  }
}

std::vector<UpstreamAddress> upstreams_in(const ChangeRequest& request) {
  std::vector<UpstreamAddress> upstreams;
  for (const ChangeRequest::Put& put : request.put) {
    if (put.blueprint.proxy) upstreams.push_back(put.blueprint.proxy->upstream);
  }
  return upstreams;
}

}  // namespace

WireSpec read_endpoint(const Model& model, std::string_view text) {
  if (model.bus && !model.bus->takes_endpoints) {
    throw Error(
        fmt::format("a bus of kind {} takes no endpoints; its devices have them", model.name));
  }
  const auto equals = text.find('=');
  if (equals == text.npos) return {0, parse_url(text)};
  return {resolve_port(model, trim(text.substr(0, equals))), parse_url(text.substr(equals + 1))};
}

std::string to_string(const Model& model, const WireSpec& endpoint) {
  return fmt::format("{}={}", model.ports[endpoint.port].name, to_string(endpoint.url));
}

std::vector<Blueprint> read_device(const Catalogue& catalogue, const v1::Device& device,
                                   Origin origin) {
  if (device.model().empty()) {
    throw Error(Refusal::invalid,
                "the model is missing; choose from " + join(names_in(catalogue.models())), "model");
  }
  const auto model = in_field("model", [&] { return catalogue.get(device.model()).model; });
  if (device.has_count() && (device.count() < 1 || device.count() > max_count)) {
    throw Error(Refusal::invalid, fmt::format("a count is from 1 to {}", max_count), "count");
  }
  check_expanded_size(expanded_size(device));

  std::vector<NamedValues> rows;
  for (const auto& row : device.objects()) {
    rows.push_back(
        in_field(fmt::format("objects[{}]", rows.size()), [&] { return from_proto(row); }));
  }
  const NamedValues properties =
      in_field("properties", [&] { return from_proto(device.properties()); });
  Blueprint pattern = plan_unit(device, properties,
                                {.model = model,
                                 .declarations = share_declarations(*model, std::move(rows)),
                                 .origin = origin});
  Identity identity{device.name(), model->name, std::string(trim(device.bus())),
                    in_field("labels", [&] { return plan_labels(device.labels()); })};
  if (proxy::is_proxy(*model)) {
    if (!identity.bus.empty())
      throw Error(Refusal::invalid, "a proxy cannot be on a bus, which would pace it twice", "bus");
    pattern.proxy = std::make_shared<ProxySpec>(
        in_field("properties", [&] { return read_proxy(catalogue, pattern); }));
  }

  std::vector<Blueprint> run;
  run.reserve(device.count());
  for (std::uint32_t number = 1; number <= std::max(device.count(), 1U); ++number) {
    if (number > 1) pattern = next_in_run(std::move(pattern));
    Blueprint& blueprint = run.emplace_back(pattern);
    if (device.has_count()) {
      identity.name = fmt::format("{}-{}", device.name(), number);
      in_field("name", [&] { check_name(identity.name); });
      for (WireSpec& endpoint : blueprint.endpoints) {
        if (!endpoint.url.name.empty()) endpoint.url.name += fmt::format("-{}", number);
      }
    }
    blueprint.identity = std::make_shared<Identity>(identity);
  }
  return run;
}

Blueprint read_bus(const Catalogue& catalogue, const v1::Bus& bus, Origin origin) {
  const auto kind = in_field(
      "kind", [&] { return resolve_name(catalogue.bus_kinds(), "kind of bus", bus.kind()).model; });
  Blueprint blueprint{.model = kind, .origin = origin};
  NamedValues fields;
  if (!bus.subnet().empty()) fields["subnet"] = bus.subnet();
  if (bus.has_port()) fields["port"] = std::int64_t{bus.port()};
  blueprint.properties = check_properties(kind->properties, fields, Setting::at_creation);
  blueprint.identity = std::make_shared<Identity>(
      Identity{bus.name(), kind->name, "",
               in_field("labels", [&] { return plan_labels(bus.labels()); }), true});
  return plan_unit(bus, in_field("properties", [&] { return from_proto(bus.properties()); }),
                   std::move(blueprint));
}

ChangeRequest read_fleet(const Catalogue& before, const v1::Fleet& fleet, Origin origin,
                         bool keep_others) {
  ChangeRequest request{.source = origin == Origin::file ? ChangeRequest::Source::start
                                                         : ChangeRequest::Source::fleet};
  if (fleet.has_seed()) request.seed = fleet.seed();
  const Catalogue& catalogue = request.catalogue.emplace(before);
  read_models(fleet, origin, request);
  if (!keep_others) drop_earlier_models(before, request);
  for (int index = 0; index < fleet.buses_size(); ++index) {
    const std::string field = fmt::format("buses[{}]", index);
    request.put.push_back(
        {in_field(field, [&] { return read_bus(catalogue, fleet.buses(index), origin); }), field});
  }
  std::size_t size = 0;
  for (int index = 0; index < fleet.devices_size(); ++index) {
    const std::string field = fmt::format("devices[{}]", index);
    in_field(field, [&] {
      check_expanded_size(size += expanded_size(fleet.devices(index)));
      for (Blueprint& blueprint : read_device(catalogue, fleet.devices(index), origin)) {
        request.put.push_back({std::move(blueprint), field});
      }
      Farm::check_size(request.put.size());
    });
  }
  if (origin == Origin::file) request.trusted_upstreams = upstreams_in(request);
  for (const v1::Link& link : fleet.links()) {
    request.put_links.push_back(
        {{link.a(), link.b(), origin}, fmt::format("links[{}]", request.put_links.size())});
  }
  for (const v1::Fault& fault : fleet.faults()) {
    request.faults.push_back(read_plan(fault, fmt::format("faults[{}]", request.faults.size())));
    request.faults.back().from_fleet = true;
  }
  for (const v1::Rule& rule : fleet.rules()) {
    if (request.rules.size() > RuleBook::max_items) break;  // The planner refuses so many.
    request.rules.push_back(read_plan(rule, fmt::format("rules[{}]", request.rules.size())));
    request.rules.back().from_fleet = true;
  }
  return request;
}

}  // namespace wirefarm
