#pragma once

#include "devices/core/model.hpp"

namespace wirefarm {

// The models and kinds of bus that a farm can make.
class Catalogue {
 public:
  struct Item {
    std::string name;
    std::shared_ptr<const Model> model;
  };

  static const Catalogue& built_in();

  const std::vector<Item>& models() const { return models_; }
  const std::vector<Item>& bus_kinds() const { return bus_kinds_; }

  // Adds it, or replaces the one of its name. Units that run keep the model that they were made of.
  void put(Model model);

 private:
  Catalogue() = default;

  std::vector<Item> models_;
  std::vector<Item> bus_kinds_;
};

}  // namespace wirefarm
