#include "devices/arcnet/properties.hpp"

#include <algorithm>
#include <array>

namespace wirefarm::arcnet {
namespace {

// In the order of the register bits that they stand for.
using Choices = std::array<std::string_view, 4>;
constexpr Choices response_times{"9.5ms", "2.4ms", "4.8ms", "0.6ms"};
constexpr Choices reconfiguration_timers{"6720ms", "1680ms", "840ms", "420ms"};

std::uint8_t bits_for(const Choices& choices, std::string_view choice) {
  return low_byte(std::ranges::find(choices, choice) - choices.begin());
}

}  // namespace

std::vector<ValueSpec> timing_properties() {
  return {
      choice_value("bit_rate", "The built-in driver's data rate, in bit/s", "312500",
                   {"312500", "156250"}),
      choice_value("response_time", "The built-in driver's ET1 and ET2, by their time at full rate",
                   "0.6ms", {response_times.begin(), response_times.end()}),
      choice_value("reconfiguration_timer",
                   "The built-in driver's RCNTM bits, by their time at full rate", "6720ms",
                   {reconfiguration_timers.begin(), reconfiguration_timers.end()}),
  };
}

Timing timing_in(const Values& properties) {
  return {properties.text("bit_rate") == "156250",
          bits_for(response_times, properties.text("response_time")),
          bits_for(reconfiguration_timers, properties.text("reconfiguration_timer"))};
}

}  // namespace wirefarm::arcnet
