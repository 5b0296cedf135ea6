// Commands for users' own models.
#include "server/cli/model_commands.hpp"

#include <iostream>

#include "server/cli/requests.hpp"
#include "server/cli/warnings.hpp"
#include "server/files/yaml_writer.hpp"
#include "server/fleet/read_fleet.hpp"
#include "server/models/library.hpp"

namespace wirefarm::cli {
namespace {

Catalogue catalogue_with(const v1::Fleet& fleet) {
  v1::Fleet models;
  *models.mutable_models() = fleet.models();
  return read_fleet(Catalogue::built_in(), models, Origin::created).catalogue.value();
}

int put_models(const Invocation& invocation) {
  const ModelFile file(invocation.get("FILE"));
  warn(invocation, file.document.warnings());
  Servers servers(invocation);
  v1::PutModelRequest request;
  request.set_strict(invocation.has("--strict"));
  for (int index = 0; index < file.fleet.models_size(); ++index) {
    *request.mutable_model() = file.fleet.models(index);
    const auto response = call_and_warn<v1::PutModelResponse>(
        servers, request, locator(file.document, "model", fmt::format("models[{}]", index)));
    if (print_if_json(invocation, response)) continue;
    print_line(fmt::format("{}: {} restarted", response.model().name(),
                           counted(response.updated(), "device")));
  }
  return 0;
}

// The whole file, since its models may share parts.
std::string_view library_text(const std::string& name) {
  for (const auto& [path, text] : library_files()) {
    v1::Fleet fleet;
    const Document document(std::string(path), text, fleet);
    if (std::ranges::count(fleet.models(), name, &v1::ModelDefinition::name) > 0) return text;
  }
  throw Error(name + " is written in C++, and has no definition");
}

int show_model(const Invocation& invocation) {
  const std::string name = invocation.get("MODEL");
  const Catalogue::Item* known = Catalogue::built_in().find(name);
  const bool is_hidden = std::ranges::any_of(
      known != nullptr && known->described ? users_models(invocation) : std::vector<v1::Model>(),
      [&](const v1::Model& own) { return fold_name(own.name()) == fold_name(name); });
  v1::Fleet fleet;
  std::string text;
  if (known == nullptr || is_hidden) {
    *fleet.add_models() = fetch_model(invocation, name);
    text = to_yaml(fleet);
  } else {
    text = library_text(known->name);
    *fleet.add_models() = *known->described->definition;
    fleet.mutable_models(0)->clear_sources();
  }
  if (!print_if_json(invocation, fleet)) std::cout << text;
  return 0;
}

}  // namespace

ModelFile::ModelFile(const std::string& path)
    : document(Document::of_part(path, fleet, Document::Part::models)),
      catalogue(document.check([&] { return catalogue_with(fleet); })) {
  if (fleet.models().empty()) throw Error(path + " has no models");
}

std::vector<v1::Model> users_models(Invocation invocation) {
  const bool is_named = invocation.has("--server");
  if (!is_named) invocation.values.try_emplace("--patience", std::vector<std::string>{"1s"});
  std::vector<v1::Model> models;
  try {
    const auto all = Servers(invocation).call_one<v1::ListModelsResponse>(v1::ListModelsRequest());
    std::ranges::copy_if(all.models(), std::back_inserter(models),
                         [](const v1::Model& model) { return model.origin() == "user"; });
  } catch (const Error& error) {
    if (is_named || error.refusal() != Refusal::precondition)
      warn({}, {Error(fmt::format("the farm's own models are left out: {}", error.what()))});
  }
  return models;
}

v1::ModelDefinition fetch_model(const Invocation& invocation, const std::string& name) {
  v1::GetModelRequest request;
  request.set_name(name);
  return Servers(invocation).call_one<v1::GetModelResponse>(request).model();
}

std::vector<Command> model_commands() {
  return {
      {"model", "Add, print and remove your own models"},
      {"model put",
       "Add models, or replace them; their devices keep their clients and state",
       {required("FILE", "A model, or a fleet file whose models are meant"), strict_flag()},
       {"model put heater.yaml"},
       put_models},
      {"model show",
       "Print a model as a fleet file to start from",
       {required("MODEL", "One of the farm's own, or of the library, which needs no server")},
       {"model show loopback > mine.yaml"},
       show_model},
      {"model rm",
       "Remove a model that no device has",
       {required("MODEL", "One of the farm's own")},
       {"model rm heater"},
       act_on<v1::DeleteModelRequest, v1::DeleteModelResponse>("MODEL", "name")},
  };
}

}  // namespace wirefarm::cli
