#include "devices/sr/control.hpp"

#include <algorithm>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"

namespace wirefarm::sr {
namespace {

std::string fit_for_a_frame(std::string_view text) {
  const auto fits = [](char letter) { return letter >= ' ' && letter <= '~' && letter != '@'; };
  if (!std::ranges::all_of(text, fits)) {
    throw Error(
        fmt::format("{} cannot go in a frame: use printable ASCII other than '@'", quote(text)));
  }
  return std::string(text);
}

}  // namespace

std::optional<Effect> Control::interpret(std::string_view value, const Profile& profile) const {
  if (!profile.in(set_on)) return std::nullopt;
  for (const Key& key : keys) {
    if (key.code == value && profile.in(key.on)) return key.effect;
  }
  return entry ? entry(value, profile) : std::nullopt;
}

// The profiles are tried backwards, because the last is the one with half steps.
std::optional<Effect> Control::interpret(std::string_view value) const {
  const auto key = std::ranges::find(keys, value, &Key::code);
  if (key != keys.end()) return key->effect;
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

Control only_on(Profiles some, Control control) {
  if (some == all_profiles) return control;
  control.validate = [some, specs = control.properties,
                      inner = control.validate](const Values& values) {
    for (const ValueSpec& spec : specs) {
      if (profile_of(values).in(some) || spec.access == Access::read_only) continue;
      if (values.get(spec.name) != spec.initial) {
        refuse_for_profile(values, spec.name, "such control");
      }
    }
    if (inner) inner(values);
  };
  return known_on(some, std::move(control));
}

Control known_on(Profiles some, Control control) {
  control.on &= some;
  return set_on(some, std::move(control));
}

Control set_on(Profiles some, Control control) {
  control.set_on &= some;
  return control;
}

Control keys_on(Profiles some, std::string_view codes, Control control) {
  for (Key& key : control.keys) {
    if (codes.find(key.code) != std::string_view::npos) key.on &= some;
  }
  return control;
}

Control combined(const std::vector<Control>& parts) {
  Control whole{.entry = parts.back().entry};
  for (const Control& part : parts) {
    whole.properties.push_back(part.properties.front());
    for (const Key& key : part.keys) {
      whole.keys.push_back({key.code, key.effect, key.on & part.set_on});
    }
  }
  whole.status = [parts](const Values& values) {
    std::string status;
    for (const Control& part : parts) {
      if (profile_of(values).in(part.on)) status += part.status(values);
    }
    return status;
  };
  whole.explain = [parts](std::string_view status) {
    Fields fields;
    for (std::size_t index = 0; index < std::min(parts.size(), status.size()); ++index) {
      const std::size_t width = index + 1 < parts.size() ? 1 : status.size();
      std::ranges::move(parts[index].explain(status.substr(index, width)),
                        std::back_inserter(fields));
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
