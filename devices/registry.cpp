#include "devices/registry.hpp"

#include "devices/bus/lan.hpp"

namespace wirefarm {

const std::vector<Model>& models() {
  static const std::vector<Model> all{};
  return all;
}

const std::vector<Model>& bus_kinds() {
  static const std::vector<Model> all{
      lan::model(),
  };
  return all;
}

}  // namespace wirefarm
