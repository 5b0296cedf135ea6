#include "server/fleet/plan.hpp"

#include <algorithm>

#include "devices/core/named.hpp"
#include "devices/registry.hpp"
#include "server/faults/plan.hpp"
#include "server/fleet/values_proto.hpp"
#include "wirefarm/v1/fleet.pb.h"

namespace wirefarm {
namespace {

constexpr std::size_t max_name_size = 63;
constexpr std::uint32_t max_count = 100'000;
constexpr std::size_t max_labels = 32;
constexpr std::size_t max_label_size = 256;

// What `count` may multiply a definition up to.
constexpr std::size_t max_expanded_size = std::size_t{64} << 20;

bool is_word(std::string_view text, std::string_view punctuation) {
  return !text.empty() && text.size() <= max_name_size && std::isalnum(as_bytes(text)[0]) != 0 &&
         std::ranges::all_of(text, [&](char letter) {
           return std::isalnum(static_cast<unsigned char>(letter)) != 0 ||
                  punctuation.find(letter) != punctuation.npos;
         });
}

Labels plan_labels(const google::protobuf::Map<std::string, std::string>& given) {
  if (given.size() > max_labels) throw Error(concat("the limit is ", max_labels, " labels"));
  Labels labels;
  for (const auto& [key, value] : given) {
    if (!is_word(key, "-_./") || value.size() > max_label_size) {
      throw Error(
          Refusal::invalid,
          concat("the label ", quote(key), " needs a key of up to ", max_name_size,
                 " letters, digits and '-_./', and a value of up to ", max_label_size, " bytes"),
          key);
    }
    labels[key] = value;
  }
  return labels;
}

Timing plan_timing(std::string_view text) {
  const std::string word = fold_name(text);
  if (word.empty()) return Timing::inherited;
  if (word == "real") return Timing::real;
  if (word == "instant") return Timing::instant;
  throw Error(unknown_name("timing", text, {"real", "instant"}));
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
Blueprint plan_unit(const Message& message, const Model& model, const NamedValues& properties,
                    Blueprint blueprint) {
  in_field("name", [&] { check_name(message.name()); });
  blueprint.model = &model;
  blueprint.timing = in_field("timing", [&] { return plan_timing(message.timing()); });
  blueprint.strict_line = message.strict_line();
  if (static_cast<std::size_t>(message.endpoints_size()) > max_endpoints) {
    throw Error(Refusal::invalid, concat("the limit is ", max_endpoints, " endpoints"),
                "endpoints");
  }
  for (const std::string& endpoint : message.endpoints()) {
    blueprint.endpoints.push_back(in_field(concat("endpoints[", blueprint.endpoints.size(), ']'),
                                           [&] { return plan_endpoint(model, endpoint); }));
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
            concat("each device needs its own ", spec.name, ", so it cannot go with a count"));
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
              concat("with their counts, the definitions pass the limit of ",
                     max_expanded_size >> 20, " MiB"),
              "count");
}

}  // namespace

void check_name(std::string_view name) {
  if (name.empty()) throw Error("the name is missing");
  if (is_word(name, "-_")) return;
  throw Error(concat(quote(name), " is not a name: use up to ", max_name_size,
                     " letters, digits, '-' and '_', and begin with a letter or digit"));
}

WireSpec plan_endpoint(const Model& model, std::string_view text) {
  if (model.bus && !model.bus->takes_endpoints) {
    throw Error(concat("a bus of kind ", model.name, " takes no endpoints; its devices have them"));
  }
  const auto equals = text.find('=');
  if (equals == text.npos) return {0, parse_url(text)};
  return {resolve_port(model, trim(text.substr(0, equals))), parse_url(text.substr(equals + 1))};
}

std::string to_string(const Model& model, const WireSpec& endpoint) {
  return concat(model.ports[endpoint.port].name, '=', to_string(endpoint.url));
}

std::vector<Blueprint> plan_device(const v1::Device& device, Origin origin) {
  if (device.model().empty()) {
    throw Error(Refusal::invalid, "the model is missing; choose from " + join(names_in(models())),
                "model");
  }
  const Model& model = in_field(
      "model", [&]() -> auto& { return resolve_name(models(), "model", device.model()); });
  if (device.has_count() && (device.count() < 1 || device.count() > max_count)) {
    throw Error(Refusal::invalid, concat("a count is from 1 to ", max_count), "count");
  }
  check_expanded_size(expanded_size(device));

  std::vector<NamedValues> rows;
  for (const auto& row : device.objects()) {
    rows.push_back(in_field(concat("objects[", rows.size(), ']'), [&] { return from_proto(row); }));
  }
  const NamedValues properties =
      in_field("properties", [&] { return from_proto(device.properties()); });
  Blueprint pattern =
      plan_unit(device, model, properties,
                {.declarations = share_declarations(model, std::move(rows)), .origin = origin});
  Identity identity{device.name(), model.name, std::string(trim(device.bus())),
                    in_field("labels", [&] { return plan_labels(device.labels()); })};

  std::vector<Blueprint> run;
  run.reserve(device.count());
  for (std::uint32_t number = 1; number <= std::max(device.count(), 1U); ++number) {
    if (number > 1) pattern = next_in_run(std::move(pattern));
    Blueprint& blueprint = run.emplace_back(pattern);
    if (device.has_count()) {
      identity.name = concat(device.name(), '-', number);
      in_field("name", [&] { check_name(identity.name); });
      for (WireSpec& endpoint : blueprint.endpoints) {
        if (!endpoint.url.name.empty()) endpoint.url.name += concat('-', number);
      }
    }
    blueprint.identity = std::make_shared<Identity>(identity);
  }
  return run;
}

Blueprint plan_bus(const v1::Bus& bus, Origin origin) {
  const Model& kind = in_field(
      "kind", [&]() -> auto& { return resolve_name(bus_kinds(), "kind of bus", bus.kind()); });
  Blueprint blueprint{.origin = origin};
  NamedValues fields;
  if (!bus.subnet().empty()) fields["subnet"] = bus.subnet();
  if (bus.has_port()) fields["port"] = std::int64_t{bus.port()};
  blueprint.properties = check_properties(kind.properties, fields, Setting::at_creation);
  blueprint.identity = std::make_shared<Identity>(
      Identity{bus.name(), kind.name, "",
               in_field("labels", [&] { return plan_labels(bus.labels()); }), true});
  return plan_unit(bus, kind, in_field("properties", [&] { return from_proto(bus.properties()); }),
                   std::move(blueprint));
}

ChangeRequest plan_fleet(const v1::Fleet& fleet, Origin origin) {
  ChangeRequest request{.source = origin == Origin::file ? ChangeRequest::Source::start
                                                         : ChangeRequest::Source::fleet};
  if (fleet.has_seed()) request.seed = fleet.seed();
  for (int index = 0; index < fleet.buses_size(); ++index) {
    const std::string field = concat("buses[", index, ']');
    request.put.push_back(
        {in_field(field, [&] { return plan_bus(fleet.buses(index), origin); }), field});
  }
  std::size_t size = 0;
  for (int index = 0; index < fleet.devices_size(); ++index) {
    const std::string field = concat("devices[", index, ']');
    in_field(field, [&] {
      check_expanded_size(size += expanded_size(fleet.devices(index)));
      for (Blueprint& blueprint : plan_device(fleet.devices(index), origin)) {
        request.put.push_back({std::move(blueprint), field});
      }
      Farm::check_size(request.put.size());
    });
  }
  for (const v1::Link& link : fleet.links()) {
    request.put_links.push_back(
        {{link.a(), link.b(), origin}, concat("links[", request.put_links.size(), ']')});
  }
  for (const v1::Fault& fault : fleet.faults()) {
    request.faults.push_back(plan_fault(fault, concat("faults[", request.faults.size(), ']')));
    request.faults.back().from_fleet = true;
  }
  request.replace_fleet_faults = true;
  return request;
}

}  // namespace wirefarm
