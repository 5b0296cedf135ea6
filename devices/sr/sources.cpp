#include "devices/sr/sources.hpp"

#include <algorithm>
#include <array>

#include "devices/core/text.hpp"
#include "devices/sr/bands.hpp"

namespace wirefarm::sr {
namespace {

enum class Kind { sound, picture };

struct Source {
  std::string_view code;
  std::string_view name;
  Kind kind;
  std::array<Profiles, zones.size()> on;  // For each zone.

  Profiles on_in(const Zone& zone) const { return on[&zone - zones.data()]; }
};

constexpr std::array<Profiles, zones.size()> each_zone(Profiles some) { return {some, some, some}; }

// The SR5004's zone B has neither the tuner nor XM.
constexpr std::array<Profiles, zones.size()> radio{all_profiles, all_profiles, all_but(sr5004)};

constexpr std::array<Source, 21> sources{{
    {"1", "tv", Kind::picture, each_zone(all_profiles)},
    {"2", "dvd", Kind::picture, each_zone(all_profiles)},
    {"3", "vcr1", Kind::picture, each_zone(all_profiles)},
    {"4", "vcr2", Kind::picture, {sr5004 | sr9600, all_but(sr8500), all_but(sr8500)}},
    {"5", "dss", Kind::picture, each_zone(all_profiles)},
    {"6", "ld", Kind::picture, each_zone(sr9600)},
    {"9", "aux1", Kind::picture, each_zone(all_profiles)},
    {"A", "aux2", Kind::sound, each_zone(all_but(sr5004))},
    {"C", "cd", Kind::sound, each_zone(all_profiles)},
    {"D", "cd_r", Kind::sound, each_zone(older)},
    {"E", "tape", Kind::sound, each_zone(all_but(sr5004))},
    {"F", "tuner", Kind::sound, radio},
    {"G", "fm", Kind::sound, radio},
    {"H", "am", Kind::sound, radio},
    {"J", "xm", Kind::sound, {newer, newer, sr_x002}},
    {"K", "sirius", Kind::sound, each_zone(sr5004)},
    {"M", "blu_ray", Kind::picture, each_zone(sr5004)},
    {"N", "m_xport", Kind::sound, each_zone(sr5004)},
    {"J", "tuner_2", Kind::sound, each_zone(sr9600)},
    {"K", "fm_2", Kind::sound, each_zone(sr9600)},
    {"L", "am_2", Kind::sound, each_zone(sr9600)},
}};

constexpr const char* factory_source = "dvd";
constexpr std::string_view no_picture = "0";
constexpr std::string_view multichannel_sound = "N";

// The source that each HDMI socket is assigned to.
constexpr std::array<const char*, 4> hdmi_sources{"tv", "dvd", "vcr1", "dss"};

// Something that plays a source, and its two properties.
struct Output {
  const Zone& zone;
  const char* summary;
  const char* audio;
  const char* video = nullptr;
};

constexpr std::array<Output, 4> outputs{{
    {main_zone, "the source", "source", "video_source"},
    {zone_a, "the source", "zone_a_source", "zone_a_video_source"},
    {zone_b, "the source", "zone_b_source"},
    {zone_a, "the speakers' source", "zone_a_speaker_source", "zone_a_speaker_video_source"},
}};

const Source& source_in(const Values& values, std::string_view property) {
  return *std::ranges::find(sources, values.text(property), &Source::name);
}

const Source* with_code(std::string_view code) {
  const auto* source = std::ranges::find(sources, code, &Source::code);
  return source == sources.end() ? nullptr : source;
}

ValueSpec video_property(const Output& output) {
  ValueSpec spec = choice_value(
      output.video,
      output.zone.summary("the picture, which stays when an audio-only source is chosen"),
      factory_source, {});
  for (const Source& source : sources) {
    if (source.kind == Kind::picture) spec.choices.emplace_back(source.name);
  }
  return with_access(Access::read_only, spec);
}

std::string status_of(const Output& output, const Values& values) {
  const bool multichannel = &output.zone == &main_zone && values.boolean("multichannel_input");
  return fmt::format("{}{}",
                     output.video != nullptr ? source_in(values, output.video).code : no_picture,
                     multichannel ? multichannel_sound : source_in(values, output.audio).code);
}

Control selector_for(const Output& output) {
  ValueSpec spec = choice_value(
      output.audio,
      output.zone.summary(fmt::format("{}; a tuner becomes its band in use", output.summary)),
      factory_source, {});
  Control control;
  for (const Source& source : sources) {
    spec.choices.emplace_back(source.name);
    control.keys.push_back({std::string(source.code), assignment(output.audio, spec.choices.back()),
                            source.on_in(output.zone)});
  }
  control.properties.push_back(spec);
  if (output.video != nullptr) control.properties.push_back(video_property(output));
  control.status = [&output](const Values& values) { return status_of(output, values); };
  control.explain = [&output](std::string_view status) {
    Fields fields;
    if (status.size() != 2) return fields;
    const Source* seen = output.video != nullptr ? with_code(status.substr(0, 1)) : nullptr;
    if (seen != nullptr) fields.emplace_back(output.video, seen->name);
    if (const Source* heard = with_code(status.substr(1))) {
      fields.emplace_back(output.audio, heard->name);
    }
    return fields;
  };
  control.validate = [&output](const Values& values) {
    if (!offers(values, output.zone, values.text(output.audio))) {
      refuse_for_profile(values, output.audio, "such source");
    }
  };
  return control;
}

void next_hdmi_socket(Draft& draft) {
  const auto* socket = std::ranges::find(hdmi_sources, draft.values().text("source"));
  draft.set("source", socket < &hdmi_sources.back() ? socket[1] : hdmi_sources.front());
}

// A zone that chooses a band takes the tuner's other listeners with it.
void settle_listeners(Draft& draft, const Tuner& tuner) {
  for (const Output& output : outputs) {
    const Band* band = tuner.band_heard_as(draft.values().text(output.audio));
    if (band == nullptr || !draft.touched(output.audio)) continue;
    if (band != &tuner.band_in_use(draft.values())) draft.set(tuner.band, band->name);
    break;
  }
  for (const Output& output : outputs) {
    const std::string& source = draft.values().text(output.audio);
    if (source == tuner.name || tuner.band_heard_as(source) != nullptr) {
      draft.set(output.audio, tuner.band_in_use(draft.values()).source);
    }
  }
}

// Otherwise they are still as the last event settled them.
bool bears_on_sources(const Draft& draft) {
  const auto is_switched = [&](const Output& output) {
    return draft.touched(output.audio) || (output.video != nullptr && draft.touched(output.video));
  };
  return draft.touched("profile") || std::ranges::any_of(outputs, is_switched) ||
         std::ranges::any_of(tuners, [&](const Tuner& tuner) { return draft.touched(tuner.band); });
}

void settle_picture(Draft& draft, const Output& output) {
  const Source& source = source_in(draft.values(), output.audio);
  if (source.kind == Kind::picture) {
    draft.set(output.video, std::string(source.name));
  } else if (!offers(draft.values(), output.zone, draft.values().text(output.video))) {
    draft.set(output.video, factory_source);  // The profile changed, and took that input with it.
  }
}

}  // namespace

Control source_selector(const Zone& zone) {
  Control control = selector_for(outputs[&zone - zones.data()]);
  if (&zone != &zone_b) return control;
  // The chart numbers the SR9600's zone B differently. These two of its codes clash with no other.
  return with_keys(control, {{"B", assignment("zone_b_source", "cd"), sr9600},
                             {"I", assignment("zone_b_source", "fm_2"), sr9600}});
}

Control speaker_source_selector() { return selector_for(outputs.back()); }

Control hdmi_selector() {
  Control control{.keys = {{"0", {{"source", "next_hdmi"}, next_hdmi_socket}}}};
  for (const char* source : hdmi_sources) {
    control.keys.push_back({fmt::format("{}", control.keys.size()), assignment("source", source)});
  }
  return keys_on(sr_x002, "04", control);
}

bool offers(const Values& values, const Zone& zone, std::string_view source) {
  return profile_of(values).in(std::ranges::find(sources, source, &Source::name)->on_in(zone));
}

void touch_sources(Draft& draft) {
  for (const Output& output : outputs) draft.touch(output.audio);
}

void settle_sources(Draft& draft) {
  if (!bears_on_sources(draft)) return;
  for (const Tuner& tuner : tuners) {
    if (profile_of(draft.values()).in(tuner.on)) settle_listeners(draft, tuner);
  }
  for (const Output& output : outputs) {
    if (output.video != nullptr) settle_picture(draft, output);
  }
}

}  // namespace wirefarm::sr
