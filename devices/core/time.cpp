#include "devices/core/time.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

using namespace std::chrono_literals;

struct Unit {
  std::string_view name;
  Duration length;
};

constexpr std::array<Unit, 7> units{
    {{"d", 24h}, {"h", 1h}, {"m", 1min}, {"s", 1s}, {"ms", 1ms}, {"us", 1us}, {"ns", 1ns}}};

// Removes and returns the leading run of `characters`.
std::string_view take(std::string_view& text, std::string_view characters) {
  const std::string_view run = text.substr(0, text.find_first_not_of(characters));
  text = trim(text.substr(run.size()));
  return run;
}

}  // namespace

std::optional<Duration> parse_duration(std::string_view text) {
  text = trim(text);
  if (text == "0") return 0ns;
  double nanoseconds = 0;
  do {
    const auto amount = parse_number(take(text, "0123456789."));
    const auto* unit = std::ranges::find(units, take(text, "dhmnsu"), &Unit::name);
    if (!amount || unit == units.end()) return std::nullopt;
    nanoseconds += *amount * static_cast<double>(unit->length.count());
  } while (!text.empty());
  if (nanoseconds > static_cast<double>(max_duration.count())) return std::nullopt;
  return Duration(std::llround(nanoseconds));
}

std::string format_duration(Duration duration) {
  if (duration == 0ns) return "0s";
  const Unit& unit = *std::ranges::find_if(
      units, [&](const Unit& candidate) { return duration % candidate.length == 0ns; });
  return fmt::format("{}{}", duration / unit.length, unit.name);
}

}  // namespace wirefarm
