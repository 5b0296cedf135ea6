#include "devices/sr/levels.hpp"

#include <algorithm>
#include <cmath>

#include "devices/core/text.hpp"

namespace wirefarm::sr {
namespace {

constexpr const char* silence = "-inf";
constexpr double fast_step_db = 5;

constexpr Profiles half_steps = sr9600;
constexpr Profiles fast_volume = all_but(sr8500);
constexpr Profiles long_sleep = newer;

// Clients write a positive sign as '+', a space or '0'.
std::optional<std::int64_t> parse_signed(std::string_view text, std::size_t width) {
  if (text.find_first_of("+- 0") != 0) return std::nullopt;
  const auto magnitude = parse_digits(text.substr(1), width);
  return magnitude && text.front() == '-' ? -*magnitude : magnitude;
}

std::string format_signed(std::int64_t number, std::size_t width) {
  return fmt::format("{}{}",
                     number > 0   ? '+'
                     : number < 0 ? '-'
                                  : ' ',
                     format_digits(std::abs(number), width));
}

struct Volume {
  std::string property;
  double min_db;
  double max_db;
  bool can_halve;

  bool halves(const Profile& profile) const { return can_halve && profile.in(half_steps); }

  std::string status(const Values& values) const {
    const bool wide = halves(profile_of(values));
    const auto* db = std::get_if<double>(&values.get(property));
    if (db == nullptr) return wide ? "-ZZZ" : "-ZZ";
    return wide ? format_signed(std::llround(*db * 10), 3) : format_signed(std::llround(*db), 2);
  }

  // Either width is taken. The fourth character is tenths, and counts only with half steps.
  std::optional<Effect> read(std::string_view text, const Profile& profile) const {
    if (text == "-ZZ" || text == "-ZZZ") return assignment(property, silence);
    const auto tenths = parse_signed(fmt::format("{}{}", text, text.size() == 3 ? "0" : ""), 3);
    if (!tenths || (halves(profile) && *tenths % 5 != 0)) return std::nullopt;
    const std::int64_t kept = halves(profile) ? *tenths : *tenths - *tenths % 10;
    const double db = static_cast<double>(kept) / 10;
    return Effect{{property, format_number(db)},
                  assignment(property, std::clamp(db, min_db, max_db)).apply};
  }

  // Silence lies one press below the lowest level, whatever the size of the step.
  Value moved(const Values& values, double by_db) const {
    const auto* db = std::get_if<double>(&values.get(property));
    if (db == nullptr) return by_db > 0 ? Value(min_db) : Value(silence);
    if (*db == min_db && by_db < 0) return silence;
    return std::clamp(*db + by_db, min_db, max_db);
  }

  Key key(std::string code, std::string meaning, double direction, Profiles on) const {
    const auto press = [*this, direction, on](Draft& draft) {
      const double fine_db = halves(profile_of(draft.values())) ? 0.5 : 1;
      const double step_db = on == fast_volume ? fast_step_db : fine_db;
      draft.set(property, moved(draft.values(), direction * step_db));
    };
    return {std::move(code), {{property, std::move(meaning)}, press}, on};
  }

  void validate(const Values& values) const {
    const auto* db = std::get_if<double>(&values.get(property));
    if (db != nullptr && *db != std::trunc(*db) && !halves(profile_of(values))) {
      refuse_for_profile(values, property, "half steps");
    }
  }
};

std::size_t sleep_digits(const Profile& profile) { return profile.in(long_sleep) ? 3 : 2; }
std::int64_t most_sleep_minutes(const Profile& profile) {
  return profile.in(long_sleep) ? 120 : 90;
}

}  // namespace

std::optional<std::int64_t> parse_digits(std::string_view text, std::size_t width) {
  const bool digits = text.find_first_not_of("0123456789") == std::string_view::npos;
  return digits && text.size() == width ? parse_integer(text) : std::nullopt;
}

std::string format_digits(std::int64_t number, std::size_t width) {
  std::string text = std::to_string(number);
  return text.insert(0, width - std::min(width, text.size()), '0');
}

Control with_entry(Control control, const LevelReader& read) {
  control.entry = [read](std::string_view value, const Profile& profile) {
    return value.starts_with('0') ? read(value.substr(1), profile) : std::nullopt;
  };
  control.explain = [reader = Control{.entry = read}](std::string_view status) {
    const auto effect = reader.interpret(status);
    return effect ? Fields{effect->meaning} : Fields{};
  };
  return control;
}

Control level(const ValueSpec& spec, std::size_t width, AtEnd at_end) {
  const std::string property = spec.name;
  const std::int64_t min = std::llround(spec.min);
  const std::int64_t max = std::llround(spec.max);
  const std::int64_t step = std::llround(std::max(spec.step, 1.0));
  const auto move_by = [=](std::int64_t by) {
    return [=](Draft& draft) {
      const std::int64_t next = draft.values().integer(property) + by;
      if (next >= min && next <= max) {
        draft.set(property, next);
      } else if (at_end == AtEnd::wrap) {
        draft.set(property, by > 0 ? min : max);
      }
    };
  };
  Control control{
      {spec},
      {{"1", {{property, "up"}, move_by(step)}}, {"2", {{property, "down"}, move_by(-step)}}}};
  control.status = [=](const Values& values) {
    return (min < 0 ? format_signed : format_digits)(values.integer(property), width);
  };
  return with_entry(control, [=](std::string_view text, const Profile&) -> std::optional<Effect> {
    const auto number = (min < 0 ? parse_signed : parse_digits)(text, width);
    if (!number || *number < min || *number > max || *number % step != 0) return std::nullopt;
    return assignment(property, *number);
  });
}

Control volume(const Zone& zone, std::string_view stem, std::string_view summary) {
  const Volume knob = &zone == &main_zone ? Volume{zone.property(stem), -71, 18, true}
                                          : Volume{zone.property(stem), -90, 0, false};
  ValueSpec spec =
      number_value(knob.property, zone.summary(summary), -40, knob.min_db, knob.max_db, "dB");
  spec.step = knob.can_halve ? 0.5 : 1;
  spec.choices = {silence};
  const Control control{
      .properties = {spec},
      .keys = {knob.key("1", "up", 1, all_profiles), knob.key("2", "down", -1, all_profiles),
               knob.key("3", "fast_up", 1, fast_volume),
               knob.key("4", "fast_down", -1, fast_volume)},
      .status = std::bind_front(&Volume::status, knob),
      .validate = std::bind_front(&Volume::validate, knob)};
  return with_entry(control, std::bind_front(&Volume::read, knob));
}

Control sleep_timer(const Zone& zone) {
  const std::string property = zone.property("sleep");
  ValueSpec spec = integer_value(
      property, zone.summary("minutes left until the sleep timer switches it off; 0 is no timer"),
      0, 0, 120, "min");
  spec.stored = false;
  Control control{{spec}, {{"1", assignment(property, std::int64_t{0})}}};
  control.status = [=](const Values& values) {
    return format_digits(values.integer(property), sleep_digits(profile_of(values)));
  };
  control.validate = [=](const Values& values) {
    const std::int64_t most = most_sleep_minutes(profile_of(values));
    if (values.integer(property) > most) {
      refuse_for_profile(values, property, fmt::format("sleep time over {} minutes", most));
    }
  };
  return with_entry(control,
                    [=](std::string_view text, const Profile& profile) -> std::optional<Effect> {
                      const auto minutes = parse_digits(text, sleep_digits(profile));
                      if (!minutes || *minutes > most_sleep_minutes(profile)) return std::nullopt;
                      return assignment(property, *minutes);
                    });
}

}  // namespace wirefarm::sr
