#include "devices/sr/control.hpp"

#include <algorithm>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"

namespace wirefarm::sr {
namespace {

std::string fit_for_a_frame(std::string_view text) {
  const auto fits = [](char letter) { return letter >= ' ' && letter <= '~' && letter != '@'; };
  if (!std::ranges::all_of(text, fits)) {
    throw Error(concat(quote(text), " cannot go in a frame: use printable ASCII other than '@'"));
  }
  return std::string(text);
}

}  // namespace

std::optional<Effect> Control::interpret(std::string_view value, const Profile& profile) const {
  for (const Key& key : keys) {
    if (key.code == value && profile.has(key.needs)) return key.effect;
  }
  return entry ? entry(value, profile) : std::nullopt;
}

// Backwards, because the last profile is the one with half steps.
std::optional<Effect> Control::interpret(std::string_view value) const {
  for (std::size_t index = profiles.size(); index > 0; --index) {
    if (auto effect = interpret(value, profiles[index - 1])) return effect;
  }
  return std::nullopt;
}

Effect assignment(const std::string& property, const Value& value) {
  return {{property, to_text(value)}, [=](Draft& draft) { draft.set(property, value); }};
}

Control with_keys(Control control, const std::vector<Key>& keys) {
  control.keys.insert(control.keys.end(), keys.begin(), keys.end());
  return control;
}

Control only_with(Feature feature, Control control) {
  if (feature == standard) return control;
  control.needs = feature;
  for (Key& key : control.keys) key.needs = static_cast<Feature>(key.needs | feature);
  control.validate = [feature, specs = control.properties,
                      inner = control.validate](const Values& values) {
    for (const ValueSpec& spec : specs) {
      if (!profile_of(values).has(feature) && values.get(spec.name) != spec.initial) {
        refuse_for_profile(values, spec.name, "such control");
      }
    }
    if (inner) inner(values);
  };
  return control;
}

Control combined(const std::vector<Control>& parts) {
  Control whole;
  for (const Control& part : parts) {
    whole.properties.push_back(part.properties.front());
    whole = with_keys(std::move(whole), part.keys);
  }
  whole.status = [parts](const Values& values) {
    std::string status;
    for (const Control& part : parts) {
      if (profile_of(values).has(part.needs)) status += part.status(values);
    }
    return status;
  };
  whole.explain = [parts](std::string_view status) {
    Fields fields;
    for (std::size_t index = 0; index < std::min(parts.size(), status.size()); ++index) {
      std::ranges::move(parts[index].explain(status.substr(index, 1)), std::back_inserter(fields));
    }
    return fields;
  };
  whole.validate = [parts](const Values& values) {
    for (const Control& part : parts) {
      if (part.validate) part.validate(values);
    }
  };
  return whole;
}

Control request_only(Control control) {
  control.keys.clear();
  return control;
}

Control label(const std::string& property, std::string summary, std::size_t width,
              std::string initial) {
  Control control{{text_value(property, std::move(summary), std::move(initial), width)}};
  control.properties.front().canonical = fit_for_a_frame;
  control.status = [=](const Values& values) {
    std::string text = values.text(property);
    text.resize(width, ' ');
    return text;
  };
  control.explain = [=](std::string_view status) {
    return Fields{{property, printable(trim(status))}};
  };
  return control;
}

}  // namespace wirefarm::sr
