#include "server/fleet/catalogue.hpp"

#include <algorithm>

#include "devices/core/text.hpp"
#include "devices/registry.hpp"
#include "server/base/guard.hpp"

namespace wirefarm {
namespace {

// What is called without a device carries its guard with it, so that no caller can forget.
template <class Function>
void add_guard(const std::string& who, Function& function) {
  if (function == nullptr) return;
  function = [who, call = std::move(function)](const auto& argument) {
    return guarded_request(who, [&] { return call(argument); });
  };
}

}  // namespace

const Catalogue& Catalogue::built_in() {
  static const Catalogue all = [] {
    Catalogue catalogue;
    for (const Model& model : wirefarm::models()) catalogue.put(model);
    for (const Model& kind : wirefarm::bus_kinds()) catalogue.put(kind);
    return catalogue;
  }();
  return all;
}

void Catalogue::put(Model model) {
  add_guard(model.name, model.validate);
  add_guard(model.name, model.identity);
  add_guard(model.name, model.object_properties);
  std::vector<Item>& items = model.bus ? bus_kinds_ : models_;
  const auto old = std::ranges::find(items, fold_name(model.name),
                                     [](const Item& item) { return fold_name(item.name); });
  Item& item = old != items.end() ? *old : items.emplace_back();
  item.name = model.name;
  item.model = std::make_shared<const Model>(std::move(model));
}

}  // namespace wirefarm
