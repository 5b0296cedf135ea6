#include <cmath>

#include "server/messages/values.hpp"
#include "server/models/read_rule.hpp"
#include "server/models/read_specs.hpp"

namespace wirefarm {
namespace {

using scripted::Variation;
using Shape = Variation::Shape;

constexpr std::size_t max_values = 200'000;

void read_series(const v1::Variation& message, Variation& series) {
  refuse_keys(message, {"min", "max", "step"}, "a series has its values");
  if (message.values().empty()) {
    throw Error(Refusal::invalid,
                message.file().empty() ? "a series needs values, or a file"
                                       : "the server reads no files; send the file's values",
                message.file().empty() ? "values" : "file");
  }
  check_count("values", message.values_size(), max_values);
  series.values.assign(message.values().begin(), message.values().end());
  if (message.times().empty()) return;
  if (message.times_size() != message.values_size())
    throw Error(Refusal::invalid, "there must be one time for each value", "times");
  for (const double time : message.times()) {
    const std::chrono::duration<double> since(time - message.times(0));
    const bool fits = since.count() >= 0 && since <= max_duration;
    series.times.push_back(fits ? std::chrono::round<Duration>(since) : Duration());
    if (!fits || (series.times.size() > 1 && series.times.back() < series.times.end()[-2])) {
      throw Error(Refusal::invalid,
                  fmt::format("time {} is before the one before it, or a year after the first",
                              series.times.size()),
                  "times");
    }
  }
  // The last value lasts as long as the others do on average.
  const Duration last = series.times.back();
  if (!message.has_over()) series.over = last + last / std::max(message.times_size() - 1, 1);
  require(series.over >= last, "over", "it ends before the last time");
}

}  // namespace

Variation read_variation(const v1::Variation& message) {
  require(!message.property().empty(), "property", "the property is missing");
  const bool has_series = !message.values().empty() || !message.file().empty();
  Variation variation{
      .property = message.property(),
      .shape = message.shape().empty() && has_series
                   ? Shape::series
                   : static_cast<Shape>(read_word("shape", message.shape(),
                                                  {"sine", "ramp", "square", "walk", "series"})),
      .over = from_proto(message.over(), "over"),
      .step = message.step(),
      .in_step = message.in_step()};
  if (message.has_min()) variation.min = message.min();
  if (message.has_max()) variation.max = message.max();
  if (variation.shape == Shape::series) {
    read_series(message, variation);
    return variation;
  }
  refuse_keys(message, {"values", "times", "file", "column", "time_column"}, "it is for a series");
  if (variation.shape == Shape::walk) {
    refuse_keys(message, {"over"}, "a walk has no cycle");
    require(variation.step >= 0 && std::isfinite(variation.step), "step", "a step is more than 0");
    return variation;
  }
  refuse_keys(message, {"step"}, "it is for a walk");
  require(variation.over > Duration::zero(), "over",
          "say how long a cycle takes, such as over: 10m");
  return variation;
}

}  // namespace wirefarm
