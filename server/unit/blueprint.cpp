#include "server/unit/blueprint.hpp"

#include <algorithm>

#include "devices/core/named.hpp"

namespace wirefarm {

const Value& Blueprint::starting(std::string_view property) const {
  for (const NamedValues* values : {&assigned, &properties}) {
    if (const auto found = values->find(property); found != values->end()) return found->second;
  }
  return schema().resolve("property", property).initial;
}

State Blueprint::starting_state() const {
  State state(*model, schema());
  for (const NamedValues* values : {&properties, &assigned}) {
    for (const auto& [name, value] : *values) state.properties.set(name, value);
  }
  return state;
}

bool Blueprint::is_same_kind(const Blueprint& other) const {
  return model == other.model || (!model->built_in && !other.model->built_in &&
                                  fold_name(model->name) == fold_name(other.model->name));
}

bool Blueprint::needs_rebuild_for(const Blueprint& other) const {
  if (model != other.model) return !is_same_kind(other);
  if (declarations != other.declarations) return true;
  return properties != other.properties && std::ranges::any_of(schema(), [&](const auto& spec) {
           return spec.access == Access::at_creation &&
                  starting(spec.name) != other.starting(spec.name);
         });
}

bool Blueprint::same_as(const Blueprint& other) const {
  return *identity == *other.identity && model == other.model && lender() == other.lender() &&
         declarations == other.declarations && timing == other.timing &&
         strict_line == other.strict_line && endpoints == other.endpoints &&
         properties == other.properties && assigned == other.assigned;
}

std::pair<std::string, std::string> split_end(std::string_view end) {
  const auto dot = end.find('.');
  return {std::string(end.substr(0, dot)), std::string(dot == end.npos ? "" : end.substr(dot + 1))};
}

PortId resolve_port(const Model& model, std::string_view name) {
  return name.empty() ? 0 : &resolve_name(model.ports, "port", name) - model.ports.data();
}

}  // namespace wirefarm
