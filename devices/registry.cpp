#include "devices/registry.hpp"

#include "devices/core/named.hpp"

namespace wirefarm {

const std::vector<Model>& models() {
  static const std::vector<Model> all{};
  return all;
}

const Model& resolve_model(std::string_view name) { return resolve_name(models(), "model", name); }

}  // namespace wirefarm
