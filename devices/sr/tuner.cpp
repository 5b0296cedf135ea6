#include "devices/sr/tuner.hpp"

#include <algorithm>
#include <array>

#include "devices/core/named.hpp"
#include "devices/sr/levels.hpp"
#include "devices/sr/selectors.hpp"

namespace wirefarm::sr {
namespace {

constexpr MemoryId presets = 0;
constexpr std::int64_t preset_count = 50;
constexpr std::size_t preset_size = 2;
constexpr std::int64_t empty_preset = 0xFFFF;

// A "dial" is a frequency as the wire has it, in the unit of its band.
constexpr std::size_t dial_digits = 5;
constexpr std::int64_t dial_step = 10;
constexpr std::int64_t station_spacing = 100;  // No signal is modelled, so a seek stops at these.

struct Band {
  const char* name;
  const char* property;
  const char* summary;
  std::int64_t khz_per_unit;
  std::int64_t lowest;
  std::int64_t highest;
};

constexpr std::array<Band, 2> bands{{
    {"fm", "fm_frequency", "The FM frequency; changing it selects the band", 10, 8750, 10800},
    {"am", "am_frequency", "The AM frequency; changing it selects the band", 1, 520, 1710},
}};

const Band& band_in_use(const Values& values) {
  return values.text("tuner_band") == bands[0].name ? bands[0] : bands[1];
}

const Band* band_with(std::int64_t dial) {
  for (const Band& band : bands) {
    if (dial >= band.lowest && dial <= band.highest && dial % dial_step == 0) return &band;
  }
  return nullptr;
}

std::int64_t dial_of(const Values& values) {
  const Band& band = band_in_use(values);
  return values.integer(band.property) / band.khz_per_unit;
}

// Goes to the next multiple of `spacing`, and round to the other end of the band.
Key tuning_key(std::string code, std::string meaning, int direction, std::int64_t spacing) {
  const auto press = [=](Draft& draft) {
    const Band& band = band_in_use(draft.values());
    std::int64_t dial = dial_of(draft.values());
    do {
      dial += direction * dial_step;
      if (dial > band.highest) dial = band.lowest;
      if (dial < band.lowest) dial = band.highest;
    } while (dial % spacing != 0);
    draft.set(band.property, dial * band.khz_per_unit);
  };
  return {std::move(code), {{"tune", std::move(meaning)}, press}};
}

std::size_t offset_of(std::int64_t preset) { return (preset - 1) * preset_size; }

std::int64_t stored_dial(const Draft& draft, std::int64_t preset) {
  const Bytes bytes = draft.context().read(presets, offset_of(preset), preset_size);
  return bytes[0] << 8 | bytes[1];
}

void write_preset(Draft& draft, std::int64_t dial) {
  const std::int64_t preset = draft.values().integer("tuner_preset");
  if (stored_dial(draft, preset) == dial) return;
  const Bytes bytes{static_cast<std::uint8_t>(dial >> 8), static_cast<std::uint8_t>(dial)};
  draft.memory_failed = !draft.context().write(presets, offset_of(preset), bytes);
}

// The memory may hold anything. What is no frequency counts as an empty preset.
void recall_preset(Draft& draft) {
  const std::int64_t dial = stored_dial(draft, draft.values().integer("tuner_preset"));
  if (const Band* band = band_with(dial)) draft.set(band->property, dial * band->khz_per_unit);
}

void scan_from(Draft& draft, std::int64_t preset) {
  while (preset <= preset_count && band_with(stored_dial(draft, preset)) == nullptr) ++preset;
  draft.set("tuner_scan", preset <= preset_count);
  if (preset <= preset_count) draft.set("tuner_preset", preset);
}

}  // namespace

MemorySpec preset_memory() {
  return {"presets",
          "The 50 tuner presets, two bytes each: the number that TFQ shows, high byte first. "
          "FF FF is empty",
          preset_count * preset_size};
}

Control tuner_frequency() {
  Control control{
      {choice_value("tuner_band", "The band that the tuner is on", "fm", names_in(bands))},
      {tuning_key("1", "up", 1, dial_step), tuning_key("2", "down", -1, dial_step),
       tuning_key("3", "seek_up", 1, station_spacing),
       tuning_key("4", "seek_down", -1, station_spacing)}};
  for (const Band& band : bands) {
    const std::int64_t lowest_khz = band.lowest * band.khz_per_unit;
    ValueSpec spec = integer_value(band.property, band.summary, lowest_khz, lowest_khz,
                                   band.highest * band.khz_per_unit, "kHz");
    spec.step = static_cast<double>(dial_step * band.khz_per_unit);
    control.properties.push_back(spec);
  }
  control.status = [](const Values& values) { return format_digits(dial_of(values), dial_digits); };
  return with_entry(control, [](std::string_view text, const Profile&) -> std::optional<Effect> {
    const std::int64_t dial = parse_digits(text, dial_digits).value_or(0);
    const Band* band = band_with(dial);
    if (band == nullptr) return std::nullopt;
    return assignment(band->property, dial * band->khz_per_unit);
  });
}

Control tuner_preset() {
  Control control =
      level(integer_value("tuner_preset", "The current preset; choosing a stored one tunes to it",
                          1, 1, preset_count),
            2, AtEnd::wrap);
  control.properties.push_back(boolean_value(
      "tuner_scan", "Whether the tuner is playing each stored preset in turn", false));
  control.properties.back().stored = false;
  return with_keys(control,
                   {{"3", assignment("tuner_scan", true)}, {"4", assignment("tuner_scan", false)}});
}

Control tuner_mode() {
  const Control fm = selector("tuner_mode", "FM reception; on AM the status is 0",
                              {{"auto_stereo", "2"}, {"mono", "1"}}, {{"0", Move::toggle}});
  const auto on_fm = [](const Values& values) { return values.text("tuner_band") == "fm"; };
  Control control = fm;
  for (Key& key : control.keys) {
    key.effect.apply = [on_fm, apply = key.effect.apply](Draft& draft) {
      if (on_fm(draft.values())) apply(draft);
    };
  }
  control.status = [=](const Values& values) { return on_fm(values) ? fm.status(values) : "0"; };
  control.explain = [=](std::string_view status) {
    return status == "0" ? Fields{{"tuner_mode", not_applicable}} : fm.explain(status);
  };
  return control;
}

Control store_preset() {
  const auto store = [](Draft& draft) { write_preset(draft, dial_of(draft.values())); };
  return {.keys = {{"0", {{"preset", "store"}, store}}}};
}

Control clear_preset() {
  const auto clear = [](Draft& draft) { write_preset(draft, empty_preset); };
  return {.keys = {{"0", {{"preset", "clear"}, clear}}}};
}

void continue_scan(Draft& draft) { scan_from(draft, draft.values().integer("tuner_preset") + 1); }

// What was set outright wins: a band over a frequency, and either over a preset.
void settle_tuner(Draft& draft) {
  const bool scan_asked = draft.touched("tuner_scan") && draft.values().boolean("tuner_scan");
  if (scan_asked && !draft.touched("tuner_preset")) scan_from(draft, 1);
  if (draft.touched("tuner_band")) return;

  const auto tuned = [&draft](const Band& band) { return draft.touched(band.property); };
  if (draft.touched("tuner_preset") && std::ranges::none_of(bands, tuned)) recall_preset(draft);
  const auto* band = std::ranges::find_if(bands, tuned);
  if (band != bands.end()) draft.set("tuner_band", band->name);
}

void settle_scan(Draft& draft) {
  const bool retuned = draft.touched("tuner_band") || draft.touched("tuner_preset");
  if (retuned && !draft.touched("tuner_scan")) draft.set("tuner_scan", false);
}

}  // namespace wirefarm::sr
