#include "server/import/import.hpp"

#include "devices/core/named.hpp"
#include "devices/registry.hpp"
#include "server/files/document.hpp"
#include "server/files/yaml_writer.hpp"
#include "server/import/names.hpp"
#include "server/import/pyvisa_model.hpp"
#include "server/import/replay_model.hpp"
#include "server/messages/values.hpp"
#include "server/models/read_model.hpp"
#include "server/recording/recording.hpp"

namespace wirefarm {
namespace {

// The one place that knows the formats. The models are named as the file has them.
v1::Fleet read_models(const std::string& path, std::string_view text, const ReplayOptions& options,
                      Notes& notes) {
  if (trim(text).empty())
    throw Error(path + ": it is empty, so not a recording and not a pyvisa-sim file");
  v1::Fleet fleet;
  if (options != ReplayOptions() || recording::is_recording(text)) {
    *fleet.add_models() = replay::model_of(path, text, options, notes);
    return fleet;
  }
  if (text.size() > max_document_size) {
    throw Error(fmt::format("cannot read {}: it is larger than the limit of {} MiB", path,
                            max_document_size >> 20));
  }
  for (const pyvisa::Device& device : pyvisa::read_devices(path, text, notes))
    *fleet.add_models() = pyvisa::model_of(device, notes);
  return fleet;
}

void name_models(v1::Fleet& fleet, const std::string& name) {
  if (!name.empty() && fleet.models_size() == 1) {
    if (find_name(models(), name) != nullptr)
      throw Error(quote(name) + " is a built-in model; pick another name");
    return fleet.mutable_models(0)->set_name(name);
  }
  Names names("-_");
  for (const Model& model : models()) names.reserve(model.name);
  for (v1::ModelDefinition& model : *fleet.mutable_models())
    model.set_name(names.make(name.empty() ? model.name() : name + '-' + model.name(), "model"));
}

std::string comments_for(const v1::Fleet& fleet, const Notes& notes) {
  std::string text = fmt::format(
      "\n# To run one, add a device:\n# devices:\n"
      "#   - {{name: bench, model: \"{}\", endpoints: [pty, \"tcp://127.0.0.1:5025\"]}}\n",
      fleet.models(0).name());
  if (!notes.guesses().empty()) text += "\n# Guessed:\n";
  for (const std::string& guess : notes.guesses()) text += "# " + guess + '\n';
  if (!notes.all().empty()) text += "\n# Not carried over as it was:\n";
  for (const std::string& note : notes.all()) text += "# " + printable(note) + '\n';
  return text;
}

}  // namespace

Imported import_file(const std::string& path, const std::string& name,
                     const ReplayOptions& options) {
  return import_text(path, read_file(path, recording::max_file_size), name, options);
}

Imported import_text(const std::string& path, std::string_view text, const std::string& name,
                     const ReplayOptions& options) {
  if (!name.empty()) check_name(name);
  Notes notes;
  v1::Fleet fleet = read_models(path, text, options, notes);
  name_models(fleet, name);
  for (const v1::ModelDefinition& model : fleet.models()) read_model(model);
  return {to_yaml(fleet) + comments_for(fleet, notes), notes.guesses(), notes.all()};
}

}  // namespace wirefarm
