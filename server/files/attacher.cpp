#include <filesystem>

#include "devices/core/text.hpp"
#include "server/files/document.hpp"
#include "server/files/yaml_text.hpp"
#include "wirefarm/v1/scenario.pb.h"

namespace wirefarm {
namespace {

constexpr int max_depth = 2;
constexpr int max_models = 1000;

// As editors on any system save it.
std::string as_script(const std::string& bytes) {
  const YamlText decoded(bytes);
  std::string text = decoded.restore(decoded.text());
  if (!is_utf8(text)) throw Error("the script is not UTF-8; write other bytes as \\xFF");
  if (trim(text).empty()) throw Error("the script is empty");
  return text;
}

}  // namespace

// Puts into a document's message what is in the files that it names, since the server opens none.
class Document::Attacher {
 public:
  // `depth` is how many files have named one another to get here.
  Attacher(Document& document, Observer observer, int depth)
      : document_(document), observer_(std::move(observer)), depth_(depth) {}

  void attach(google::protobuf::Message& message, Part part) {
    if (auto* scenario = dynamic_cast<v1::Scenario*>(&message))
      attach_steps(*scenario->mutable_steps(), "");
    auto* fleet = dynamic_cast<v1::Fleet*>(&message);
    if (fleet == nullptr) return;
    attach_models(*fleet);
    if (part == Part::models) return;
    int index = 0;
    for (v1::Rule& rule : *fleet->mutable_rules())
      attach_rule(rule, fmt::format("rules[{}].", index++), "", *rule.mutable_sources());
  }

 private:
  using Places = google::protobuf::Map<std::string, std::string>;

  void attach_models(v1::Fleet& fleet) {
    google::protobuf::RepeatedPtrField<v1::ModelDefinition> written;
    written.Swap(fleet.mutable_models());
    int index = 0;
    for (v1::ModelDefinition& model : written) {
      const std::string path = fmt::format("models[{}]", index++);
      if (model.file().empty()) {
        attach_model(model, path + '.');
        *fleet.add_models() = std::move(model);
        document_.models_.push_back({nullptr, path});
      } else {
        at(path + ".file", [&] { include_models(model, fleet); });
      }
    }
  }

  void include_models(const v1::ModelDefinition& reference, v1::Fleet& fleet) {
    v1::ModelDefinition rest = reference;
    rest.clear_file();
    rest.clear_name();
    if (rest.ByteSizeLong() > 0) throw Error("beside a file, a model can have only another name");
    if (depth_ == max_depth)
      throw Error("files name one another too deeply; does one name itself?");
    v1::Fleet inner;
    const std::string path = beside(reference.file());
    if (observer_) observer_(path);
    const auto included =
        std::make_shared<Document>(Document(path, read_file(path), inner, Part::models));
    Attacher(*included, observer_, depth_ + 1).attach_models(inner);
    if (!reference.name().empty()) {
      if (inner.models_size() != 1) throw Error("a name is for a file with one model");
      inner.mutable_models(0)->set_name(reference.name());
    }
    if (fleet.models_size() + inner.models_size() > max_models)
      throw Error("there are too many models");
    int index = 0;
    for (v1::ModelDefinition& model : *inner.mutable_models()) {
      *fleet.add_models() = std::move(model);
      document_.models_.push_back({included, fmt::format("models[{}]", index++)});
    }
    std::ranges::copy(included->warnings_, std::back_inserter(document_.warnings_));
  }

  void attach_model(v1::ModelDefinition& model, const std::string& path) {
    Places& places = *model.mutable_sources();
    places.clear();
    note_place(path, "script", places);
    if (!model.script_file().empty()) {
      at(path + "script_file", [&] {
        if (!model.script().empty()) throw Error("a model has a script or a script_file, not both");
        const std::string& file = document_.scripts_.emplace_back(beside(model.script_file()));
        if (observer_) observer_(file);
        model.set_script(as_script(read_file(file)));
        model.clear_script_file();
        places["script"] = printable(file) + ":1";
      });
    }
    int index = 0;
    for (v1::Rule& rule : *model.mutable_rules())
      attach_rule(rule, path, fmt::format("rules[{}].", index++), places);
    if (model.has_otherwise()) attach_rule(*model.mutable_otherwise(), path, "otherwise.", places);
  }

  void attach_steps(google::protobuf::RepeatedPtrField<v1::Step>& steps, const std::string& path) {
    int index = 0;
    for (v1::Step& step : steps) {
      const std::string here = fmt::format("{}steps[{}].", path, index++);
      if (step.has_rule())
        attach_rule(*step.mutable_rule(), here + "rule.", "",
                    *step.mutable_rule()->mutable_sources());
      if (step.has_repeat())
        attach_steps(*step.mutable_repeat()->mutable_steps(), here + "repeat.");
      if (step.has_for_each())
        attach_steps(*step.mutable_for_each()->mutable_steps(), here + "for_each.");
    }
  }

  // The rule is at `owner` + `path` in the document, and its Lua is named from `path` on.
  void attach_rule(v1::Rule& rule, const std::string& owner, const std::string& path,
                   Places& places) {
    note_place(owner, path + "run", places);
    if (!rule.vary().file().empty()) {
      at(owner + path + "vary.file", [&] {
        const std::string file = beside(rule.vary().file());
        if (observer_) observer_(file);
        document_.series_.try_emplace(owner + path + "vary", file, *rule.mutable_vary());
      });
    }
    int index = 0;
    for (v1::Rule& next : *rule.mutable_then())
      attach_rule(next, owner, fmt::format("{}then[{}].", path, index++), places);
  }

  void note_place(const std::string& owner, const std::string& name, Places& places) const {
    const auto line = document_.lines_.find(owner + name + text_suffix);
    if (line != document_.lines_.end())
      places[name] = fmt::format("{}:{}", printable(document_.name_), line->second);
  }

  // A path as it is written in the document, seen from here.
  std::string beside(const std::string& path) const {
    const std::filesystem::path folder = std::filesystem::path(document_.name_).parent_path();
    return path == "-" && folder.empty() ? "./-" : (folder / path).string();
  }

  // Runs `work`, and gives its Error the line of `field`.
  void at(const std::string& field, const std::function<void()>& work) const {
    try {
      work();
    } catch (const Error& error) {
      throw document_.locate_here(error, field);
    }
  }

  Document& document_;
  Observer observer_;
  int depth_;
};

Document::Document(std::string name, std::string_view text, google::protobuf::Message& message,
                   const Observer& observer)
    : Document(std::move(name), text, message, Part::none) {
  Attacher(*this, observer, 0).attach(message, Part::none);
}

Document Document::of_part(const std::string& path, v1::Fleet& fleet, Part part) {
  Document document(path, read_file(path), fleet, part);
  Attacher(document, {}, 0).attach(fleet, part);
  return document;
}

}  // namespace wirefarm
