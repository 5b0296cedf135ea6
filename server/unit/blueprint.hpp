// A definition after it has been checked: one device or bus, with every name resolved.
#pragma once

#include "server/faults/fault.hpp"
#include "server/unit/state.hpp"
#include "server/upstream/address.hpp"
#include "server/wire/wire.hpp"

namespace wirefarm {

// The values are those of the stored format.
enum class Origin { file = 1, applied = 2, created = 3, retired = 4 };

enum class Timing { inherited, real, instant };

// Declared objects and the properties that they give. Equal declarations share one of these.
struct Declarations {
  std::vector<NamedValues> rows;
  std::vector<Values> objects;
  Schema schema;
};

struct Blueprint;

// What a proxy's properties come to.
struct ProxySpec {
  UpstreamAddress upstream;
  std::shared_ptr<const Blueprint> like;  // A new device of the model that lends its protocol.
  PortId like_port = 0;
  std::optional<LineSettings> line;
  Duration silence{};
  bool redial = false;
};

struct Blueprint {
  std::shared_ptr<const Identity> identity;
  std::shared_ptr<const Model> model;
  std::shared_ptr<const Declarations> declarations;  // If the model has objects.
  std::shared_ptr<const ProxySpec> proxy;            // If it is one.
  Timing timing = Timing::inherited;
  bool strict_line = false;
  std::vector<WireSpec> endpoints;
  NamedValues properties;
  NamedValues assigned;  // What the server chose: identity and addresses.
  Origin origin = Origin::created;

  // The properties as the fleet file had them at this start, once an apply has changed them.
  std::shared_ptr<const NamedValues> file_properties;

  const std::string& name() const { return identity->name; }
  bool is_bus() const { return identity->is_bus; }
  const Schema& schema() const { return declarations ? declarations->schema : model->properties; }
  const Model* lender() const { return proxy && proxy->like ? proxy->like->model.get() : nullptr; }
  Candidate as_candidate(const Model* bus) const {
    return {identity.get(), model.get(), &schema(), bus};
  }

  // The value that it starts with, and returns to at a factory reset.
  const Value& starting(std::string_view property) const;
  State starting_state() const;

  // Whether the two have the same model, though it may have been edited in between.
  bool is_same_kind(const Blueprint& other) const;

  // Whether a running device has to be made anew to become `other`.
  bool needs_rebuild_for(const Blueprint& other) const;
  bool same_as(const Blueprint& other) const;
};

// Ends are "DEVICE.PORT" once they have been checked.
struct Link {
  std::string a;
  std::string b;
  Origin origin = Origin::created;
};

// "amp" and "serial" from "amp.serial".
std::pair<std::string, std::string> split_end(std::string_view end);

// An empty name is the main port. Throws Error.
PortId resolve_port(const Model& model, std::string_view name);

}  // namespace wirefarm
