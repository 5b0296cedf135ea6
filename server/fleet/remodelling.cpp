// What a change to the catalogue means for devices.

#include "devices/core/text.hpp"
#include "server/fleet/definitions.hpp"
#include "server/fleet/plan.hpp"

namespace wirefarm {
namespace {

constexpr std::size_t max_warnings = 100;

std::string field_of(const ChangeRequest& request, const Model& model) {
  const auto found = request.model_fields.find(fold_name(model.name));
  return found != request.model_fields.end() ? found->second : "";
}

void read_again(const ChangeRequest& request, ChangeRequest::Put& put) {
  try {
    put.blueprint = std::get<Blueprint>(
        decode_definition(request.catalogue.value(), encode(put.blueprint), put.losses));
  } catch (const Error& error) {
    throw Error(error.refusal(), fmt::format("{}: {}", put.blueprint.name(), error.what()),
                field_of(request, *put.blueprint.model));
  }
}

// One line for all the devices of a model that have the same thing to say.
class Tidings {
 public:
  void add(const Step& step, const std::vector<std::string>& texts) {
    for (const std::string& text : texts) {
      const Key key(step.blueprint.model.get(), text);
      if (lines_.size() >= max_warnings && !lines_.contains(key)) {
        ++unlisted_;
      } else {
        ++lines_.try_emplace(key, step.blueprint.name(), 0).first->second.second;
      }
    }
  }

  void write(const ChangeRequest& request, std::vector<Error>& warnings) const {
    for (const auto& [key, devices] : lines_) {
      const auto& [first, count] = devices;
      warnings.emplace_back(
          Refusal::precondition,
          fmt::format("{}{} {}", first, count > 1 ? fmt::format(", like {} more,", count - 1) : "",
                      key.second),
          field_of(request, *key.first));
    }
    if (unlisted_ > 0)
      warnings.emplace_back(fmt::format("there are {} more warnings like these", unlisted_));
  }

 private:
  using Key = std::pair<const Model*, std::string>;

  std::map<Key, std::pair<std::string, std::size_t>> lines_;
  std::size_t unlisted_ = 0;
};

}  // namespace

void follow_models(const Farm& farm, ChangeRequest& request) {
  if (!request.catalogue) return;
  std::set<const Model*> current;  // Quicker than a look-up by name, for thousands of devices.
  for (const Catalogue::Item& item : request.catalogue->models()) current.insert(item.model.get());
  const auto is_outdated = [&](const Blueprint& device) {
    if (device.lender() != nullptr) return !current.contains(device.lender());
    return !device.model->built_in && !current.contains(device.model.get()) &&
           request.catalogue->find(device.model->name) != nullptr;
  };
  for (ChangeRequest::Put& put : request.put) {
    if (is_outdated(put.blueprint)) read_again(request, put);
  }
  std::vector<const Unit*> running;
  for (const auto& [name, unit] : farm.units()) {
    if (is_outdated(unit->blueprint())) running.push_back(unit.get());
  }
  if (running.empty()) return;
  std::set<std::string> covered(request.remove.begin(), request.remove.end());
  for (const ChangeRequest::Put& put : request.put) covered.insert(put.blueprint.name());
  for (const Unit* unit : running) {
    if (covered.contains(unit->name())) continue;
    read_again(request, request.put.emplace_back(ChangeRequest::Put{
                            unit->blueprint(), field_of(request, unit->model())}));
  }
}

void finish_models(const Farm& farm, Plan& plan) {
  if (!plan.unwanted_models.empty()) {
    std::set<const Model*> in_use;
    for (const Blueprint* device : Outlook{farm, plan}.all())
      in_use.insert({device->model.get(), device->lender()});
    for (const std::string& name : plan.unwanted_models) {
      if (!in_use.contains(plan.catalogue.value().get(name).model.get()))
        plan.catalogue->erase(name);
    }
  }
  Tidings losses;
  Tidings others;
  for (const auto& [name, step] : plan.steps) {
    losses.add(step, step.losses);
    losses.add(step, step.stored_losses);
    others.add(step, step.kept_initials);
  }
  losses.write(plan, plan.warnings);
  if (!plan.strict) return others.write(plan, plan.warnings);
  if (!plan.warnings.empty()) throw Error(plan.warnings.front());
}

}  // namespace wirefarm
