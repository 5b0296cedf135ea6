#include "devices/sr/sources.hpp"

#include <algorithm>
#include <array>

#include "devices/core/named.hpp"

namespace wirefarm::sr {
namespace {

struct Source {
  std::string_view code;
  std::string_view name;
  bool has_video = false;
};

constexpr std::array<Source, 18> sources{{
    {"1", "tv", true},
    {"2", "dvd", true},
    {"3", "vcr1", true},
    {"4", "vcr2", true},
    {"5", "dss", true},
    {"6", "ld", true},
    {"9", "aux1", true},
    {"A", "aux2"},
    {"C", "cd"},
    {"D", "cd_r"},
    {"E", "tape"},
    {"F", "tuner"},
    {"G", "fm"},
    {"H", "am"},
    {"J", "xm"},
    {"K", "sirius"},
    {"M", "blu_ray", true},
    {"N", "m_xport"},
}};

constexpr const char* factory_source = "dvd";

const Source& source_in(const Values& values, std::string_view property) {
  return *std::ranges::find(sources, values.text(property), &Source::name);
}

const Source* with_code(std::string_view code) {
  const auto* source = std::ranges::find(sources, code, &Source::code);
  return source == sources.end() ? nullptr : source;
}

bool offers(const Profile& profile, const Source& source) {
  return profile.source_codes.find(source.code) != std::string_view::npos;
}

bool is_band(std::string_view name) { return name == "fm" || name == "am"; }

ValueSpec video_property(const Zone& zone) {
  ValueSpec spec =
      choice_value(zone.property("video_source"),
                   zone.summary("the picture, which stays when an audio-only source is chosen"),
                   factory_source, {});
  for (const Source& source : sources) {
    if (source.has_video) spec.choices.emplace_back(source.name);
  }
  spec.access = Access::read_only;
  return spec;
}

void settle_picture(Draft& draft, const Zone& zone) {
  const std::string video = zone.property("video_source");
  const Source& source = source_in(draft.values(), zone.property("source"));
  if (source.has_video) {
    draft.set(video, std::string(source.name));
  } else if (!offers(profile_of(draft.values()), source_in(draft.values(), video))) {
    draft.set(video, factory_source);  // The profile changed, and took that input with it.
  }
}

}  // namespace

Control source_selector(const Zone& zone) {
  const std::string audio = zone.property("source");
  const std::string video = zone.property("video_source");
  const bool has_video = zone.has_video;
  Control control{{choice_value(audio, zone.summary("the source; tuner becomes the band in use"),
                                factory_source, names_in(sources))}};
  if (has_video) control.properties.push_back(video_property(zone));
  control.entry = [=](std::string_view code, const Profile& profile) -> std::optional<Effect> {
    const Source* source = with_code(code);
    if (source == nullptr || !offers(profile, *source)) return std::nullopt;
    return assignment(audio, std::string(source->name));
  };
  control.status = [=](const Values& values) {
    return concat(has_video ? source_in(values, video).code : "0", source_in(values, audio).code);
  };
  control.explain = [=](std::string_view status) {
    Fields fields;
    if (status.size() != 2) return fields;
    if (const Source* seen = with_code(status.substr(0, 1))) fields.emplace_back(video, seen->name);
    if (const Source* heard = with_code(status.substr(1))) fields.emplace_back(audio, heard->name);
    return fields;
  };
  control.validate = [=](const Values& values) {
    if (!offers(profile_of(values), source_in(values, audio))) {
      refuse_for_profile(values, audio, "such source");
    }
  };
  return control;
}

// There is one tuner: a zone that chooses a band takes every other listener with it.
void settle_sources(Draft& draft) {
  for (const Zone& zone : zones) {
    const std::string property = zone.property("source");
    const std::string source = draft.values().text(property);
    if (!draft.touched(property) || !is_band(source)) continue;
    if (source != draft.values().text("tuner_band")) draft.set("tuner_band", source);
    break;
  }
  for (const Zone& zone : zones) {
    const std::string property = zone.property("source");
    const std::string source = draft.values().text(property);
    if (source == "tuner" || is_band(source)) draft.set(property, draft.values().get("tuner_band"));
    if (zone.has_video) settle_picture(draft, zone);
  }
}

}  // namespace wirefarm::sr
