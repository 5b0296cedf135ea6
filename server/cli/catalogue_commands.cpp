// Commands that describe models, and kinds of bus and fault.
#include <iostream>
#include <utility>

#include "devices/core/named.hpp"
#include "server/cli/model_commands.hpp"
#include "server/cli/output.hpp"
#include "server/control/describe.hpp"
#include "server/faults/kinds.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm::cli {
namespace {

std::string limits_of(const ValueSpec& spec) {
  std::string text = describe_range(spec);
  const std::string initial = to_text(spec.initial);
  if (spec.required) {
    text += "; required";
  } else if (spec.access != Access::write_only && !spec.identity) {
    text += "; default " + (initial.empty() ? "empty" : initial);
  }
  if (spec.identity) text += "; each device has its own";
  if (spec.access == Access::read_only) text += "; read-only";
  if (spec.access == Access::write_only) text += "; cannot be read back";
  if (spec.access == Access::at_creation) text += "; set only in a definition";
  if (!spec.stored) text += "; lost with the power";
  return text;
}

void add_rows(Table& table, const ValueSpec& spec) {
  table.add({spec.name, spec.summary});
  table.add({"", "  " + limits_of(spec)});
}
void add_rows(Table& table, const PortSpec& port) { table.add({port.name, port.summary}); }
void add_rows(Table& table, const v1::Model& model) { table.add({model.name(), model.summary()}); }
void add_rows(Table& table, const FindingSpec& finding) { table.add({finding.name, finding.rule}); }
void add_rows(Table& table, const MemorySpec& memory) {
  table.add({memory.name, fmt::format("{} ({} bytes{}", memory.summary, memory.size,
                                      memory.stored ? ")" : ", volatile)")});
}
void add_rows(Table& table, const OperationSpec& operation) {
  table.add({operation.name, operation.summary});
  for (const ValueSpec& spec : operation.parameters) {
    table.add({"", fmt::format("  {}: {} ({})", spec.name, spec.summary, limits_of(spec))});
  }
}

template <class Range>
void print_section(std::string_view heading, const Range& range) {
  if (range.begin() == range.end()) return;
  Table table({}, "  ");
  for (const auto& element : range) add_rows(table, element);
  std::cout << heading << '\n';
  table.print();
}

void print_names(std::string_view heading, const std::vector<std::string>& names) {
  constexpr std::size_t width = 100;
  if (names.empty()) return;
  std::cout << heading << '\n';
  std::string line = " ";
  for (const std::string& name : names) {
    if (line.size() + name.size() >= width) print_line(std::exchange(line, " "));
    line += ' ' + name;
  }
  print_line(line);
}

void print_model(const Catalogue::Item& item) {
  const Model& model = *item.model;
  const char* mark = item.origin ? " (your own)" : item.described ? " (library)" : "";
  print_line(fmt::format("{}{}: {}", model.name, mark, model.summary));
  print_section("\nPorts", model.ports);
  print_section("\nProperties", model.schema_with({}));
  print_section("\nKeys of an object", model.object_keys);
  print_section("\nMemories", model.memories);
  print_section("\nActions", model.actions);
  print_section("\nFaults", model.faults);
  print_section("\nFindings", model.findings);
  print_names("\nCommands, for a match", model.commands);
  print_names("\nFields, for a match", model.fields);
}

int list_models(const Invocation& invocation) {
  v1::ListModelsResponse all = describe(Catalogue::built_in());
  auto& models = *all.mutable_models();
  for (const v1::Model& own : users_models(invocation)) {
    const auto hidden = std::ranges::find_if(models, [&](const v1::Model& model) {
      return fold_name(model.name()) == fold_name(own.name());
    });
    (hidden != models.end() ? *hidden : *models.Add()) = own;
  }
  if (print_if_json(invocation, all)) return 0;
  std::map<std::string, std::vector<v1::Model>> by_origin;
  for (const v1::Model& model : models) by_origin[model.origin()].push_back(model);
  print_section("Models", by_origin["built_in"]);
  print_section("\nLibrary models (`wirefarm model show MODEL` prints one)", by_origin["library"]);
  print_section("\nYour own models", by_origin["user"]);
  print_section("\nKinds of bus", all.bus_kinds());
  return 0;
}

int describe_file(const Invocation& invocation, const std::string& path) {
  const ModelFile file(path);
  v1::ListModelsResponse described;
  for (const v1::ModelDefinition& model : file.fleet.models())
    *described.add_models() = describe(file.catalogue.get(model.name()));
  if (print_if_json(invocation, described)) return 0;
  const char* gap = "";
  for (const v1::Model& model : described.models()) {
    std::cout << std::exchange(gap, "\n");
    print_model(file.catalogue.get(model.name()));
  }
  return 0;
}

int describe_model(const Invocation& invocation, const std::string& name) {
  Catalogue catalogue = Catalogue::built_in();
  std::vector<std::string> names = names_in(catalogue.models());
  // No user's model can hide one that is written in C++.
  if (const auto* known = catalogue.find(name); known == nullptr || known->described) {
    for (const v1::Model& own : users_models(invocation)) {
      names.push_back(own.name());
      if (fold_name(own.name()) == fold_name(name))
        catalogue.put(fetch_model(invocation, name), Origin::created);
    }
  }
  // A model and a kind of bus may share a name.
  const auto* bus = find_name(catalogue.bus_kinds(), name);
  const auto* item = catalogue.find(name);
  if (item == nullptr) item = bus;
  if (item == nullptr) {
    for (const auto& kind : catalogue.bus_kinds()) {
      if (catalogue.find(kind.name) == nullptr) names.push_back(kind.name);
    }
    throw Error(unknown_name("model", name, names));
  }
  if (print_if_json(invocation, describe(*item))) return 0;
  print_model(*item);
  if (bus != nullptr && bus != item) {
    std::cout << "\nThe bus ";
    print_model(*bus);
  }
  return 0;
}

int show_models(const Invocation& invocation) {
  if (!invocation.has("MODEL")) return list_models(invocation);
  const std::string word = invocation.get("MODEL");
  const bool is_path = word.find_first_of("./") != word.npos;
  return is_path ? describe_file(invocation, word) : describe_model(invocation, word);
}

}  // namespace

int show_fault_kinds(const Invocation& invocation) {
  v1::ListModelsResponse kinds;
  *kinds.mutable_fault_kinds() = describe(Catalogue::built_in()).fault_kinds();
  if (print_if_json(invocation, kinds)) return 0;
  print_section("Faults for every model (`wirefarm models MODEL` has a model's own)",
                fault_kinds());
  return 0;
}

std::vector<Command> catalogue_commands() {
  return {
      {"models",
       "Describe the models, with the farm's own if a server answers",
       {{"MODEL",
         "A model, a kind of bus or a model's file, to see its properties, actions and faults"}},
       {"models", "models sr", "models ip71x --json", "models heater.yaml"},
       show_models}};
}

}  // namespace wirefarm::cli
