#include "devices/sr/presets.hpp"

#include <algorithm>

#include "devices/sr/levels.hpp"
#include "devices/sr/tuner.hpp"

namespace wirefarm::sr {
namespace {

constexpr std::int64_t preset_count = 50;
constexpr std::size_t preset_size = 2;
constexpr std::size_t bank_size = preset_count * preset_size;
constexpr std::int64_t empty_preset = 0xFFFF;

// The second tuner's are in a property, which costs nothing on the receivers that never use it.
constexpr MemoryId first_bank = 0;
constexpr const char* second_bank = "tuner_2_presets";

std::size_t offset_of(std::int64_t preset) { return (preset - 1) * preset_size; }

Bytes read_bank(const Draft& draft, const Tuner& tuner) {
  if (tuner.is_first()) return draft.context().read(first_bank, 0, bank_size);
  Bytes bank = draft.values().bytes(second_bank);
  bank.resize(bank_size, 0xFF);
  return bank;
}

std::int64_t stored_in(const Bytes& bank, std::int64_t preset) {
  return bank[offset_of(preset)] << 8 | bank[offset_of(preset) + 1];
}

void write_preset(Draft& draft, const Tuner& tuner, std::int64_t stored) {
  const std::int64_t preset = draft.values().integer(tuner.preset);
  Bytes bank = read_bank(draft, tuner);
  if (stored_in(bank, preset) == stored) return;
  const Bytes bytes{static_cast<std::uint8_t>(stored >> 8), static_cast<std::uint8_t>(stored)};
  if (tuner.is_first()) {
    draft.memory_failed = !draft.context().write(first_bank, offset_of(preset), bytes);
    return;
  }
  std::ranges::copy(bytes, &bank[offset_of(preset)]);
  draft.set(second_bank, to_hex(bank));
}

// A bank may hold anything. What is in no band of this receiver counts as an empty preset.
const Band* band_of(const Draft& draft, const Tuner& tuner, std::int64_t stored) {
  for (const auto* bands : {&tuner.bands, &satellites}) {
    for (const Band& band : *bands) {
      if (band.has(stored - band.preset_mark) && profile_of(draft.values()).in(band.on)) {
        return &band;
      }
    }
  }
  return nullptr;
}

void recall_preset(Draft& draft, const Tuner& tuner) {
  const std::int64_t stored =
      stored_in(read_bank(draft, tuner), draft.values().integer(tuner.preset));
  if (const Band* band = band_of(draft, tuner, stored)) {
    tune(draft, tuner, *band, stored - band->preset_mark);
  }
}

void scan_from(Draft& draft, const Tuner& tuner, std::int64_t preset) {
  const Bytes bank = read_bank(draft, tuner);
  while (preset <= preset_count && band_of(draft, tuner, stored_in(bank, preset)) == nullptr) {
    ++preset;
  }
  draft.set(tuner.scan, preset <= preset_count);
  if (preset <= preset_count) draft.set(tuner.preset, preset);
}

const Band* touched_among(const Draft& draft, const std::array<Band, 2>& bands) {
  const auto* band =
      std::ranges::find_if(bands, [&](const Band& each) { return draft.touched(each.property); });
  return band == bands.end() ? nullptr : band;
}

// What was set outright wins: a band over a frequency, and either over a preset.
void settle_tuner(Draft& draft, const Tuner& tuner) {
  const bool scan_asked = draft.touched(tuner.scan) && draft.values().boolean(tuner.scan);
  if (scan_asked && !draft.touched(tuner.preset)) scan_from(draft, tuner, 1);
  if (draft.touched(tuner.band)) return;

  if (draft.touched(tuner.preset) && touched_among(draft, tuner.bands) == nullptr) {
    recall_preset(draft, tuner);
  }
  if (const Band* band = touched_among(draft, tuner.bands)) draft.set(tuner.band, band->name);
}

}  // namespace

MemorySpec preset_memory() {
  return {"presets",
          "The 50 tuner presets, two bytes each: the number that TFQ shows, high byte first, plus "
          "4000h for XM or 8000h for Sirius. FF FF is empty",
          bank_size};
}

Control tuner_preset(const Tuner& tuner) {
  Control control =
      level(integer_value(tuner.preset, "The current preset; choosing a stored one tunes to it", 1,
                          1, preset_count),
            2, AtEnd::wrap);
  control.properties.push_back(in_ram(
      boolean_value(tuner.scan, "Whether the tuner is playing each stored preset in turn", false)));
  if (!tuner.is_first()) {
    control.properties.push_back(bytes_value(
        second_bank, "The second tuner's presets, laid out as the presets memory", bank_size));
  }
  return with_keys(control,
                   {{"3", assignment(tuner.scan, true)}, {"4", assignment(tuner.scan, false)}});
}

Control store_preset(const Tuner& tuner) {
  const auto store = [&tuner](Draft& draft) {
    const Band& band = tuner.band_in(draft.values(), main_zone);
    write_preset(draft, tuner, band.preset_mark + band.dial(draft.values()));
  };
  return {.keys = {{"0", {{"preset", "store"}, store}}}};
}

Control clear_preset(const Tuner& tuner) {
  const auto clear = [&tuner](Draft& draft) { write_preset(draft, tuner, empty_preset); };
  return {.keys = {{"0", {{"preset", "clear"}, clear}}}};
}

void continue_scan(Draft& draft, const Tuner& tuner) {
  scan_from(draft, tuner, draft.values().integer(tuner.preset) + 1);
}

void settle_tuners(Draft& draft) {
  for (const Tuner& tuner : tuners) {
    if (profile_of(draft.values()).in(tuner.on)) settle_tuner(draft, tuner);
  }
}

void settle_scans(Draft& draft) {
  for (const Tuner& tuner : tuners) {
    const bool retuned = draft.touched(tuner.band) || draft.touched(tuner.preset) ||
                         (tuner.is_first() && touched_among(draft, satellites) != nullptr);
    if (retuned && draft.values().boolean(tuner.scan) && !draft.touched(tuner.scan))
      draft.set(tuner.scan, false);
  }
}

}  // namespace wirefarm::sr
