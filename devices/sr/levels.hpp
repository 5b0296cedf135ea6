// Controls that hold a number: 0 and a value sets it, 1 is up and 2 is down.
#pragma once

#include "devices/sr/control.hpp"

namespace wirefarm::sr {

// Exactly `width` decimal digits.
std::optional<std::int64_t> parse_digits(std::string_view text, std::size_t width);
std::string format_digits(std::int64_t number, std::size_t width);

using LevelReader = std::function<std::optional<Effect>(std::string_view level, const Profile&)>;

// Makes the control take 0 and a level, and explain its status, which is spelt the same way.
Control with_entry(Control control, const LevelReader& read);

enum class AtEnd { stop, wrap };

// An integer of `width` digits, after a sign if it can be negative. The spec gives range and step.
Control level(const ValueSpec& spec, std::size_t width, AtEnd at_end = AtEnd::stop);

// Only the main zone's volume goes above 0 dB or has half steps.
Control volume(const Zone& zone, std::string_view stem, std::string_view summary);

Control sleep_timer(const Zone& zone);

}  // namespace wirefarm::sr
