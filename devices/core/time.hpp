#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

namespace wirefarm {

using Duration = std::chrono::nanoseconds;

// Simulated time since the farm started. Nothing in a model sees the system clock.
using Time = std::chrono::nanoseconds;

// The longest span that a user may ask for. It keeps sums of times far from overflow.
inline constexpr Duration max_duration = std::chrono::days(366);

// Takes "250ms", "1.5s" or "1h30m", with the units ns, us, ms, s, m, h and d, and a bare "0".
std::optional<Duration> parse_duration(std::string_view text);

// The form that parse_duration reads back, in the largest unit that divides it.
std::string format_duration(Duration duration);

}  // namespace wirefarm
