#include "devices/core/error.hpp"

#include <algorithm>
#include <numeric>

#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

// Levenshtein distance.
std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t column = 1; column < row.size(); ++column) {
      const std::size_t replaced = diagonal + (letter == to[column - 1] ? 0 : 1);
      diagonal = row[column];
      row[column] = std::min({replaced, row[column] + 1, row[column - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

Error::Error(Refusal refusal, const std::string& reason, std::string field)
    : std::runtime_error(reason), refusal_(refusal), field_(std::move(field)) {}

Error Error::within(std::string_view parent) const {
  return {refusal_, what(),
          fmt::format("{}{}{}", parent, field_.empty() || parent.empty() ? "" : ".", field_)};
}

std::string unknown_name(std::string_view what, std::string_view name,
                         const std::vector<std::string>& valid) {
  constexpr std::size_t longest_compared = 64;
  constexpr std::size_t most_listed = 24;
  const std::string message = fmt::format("unknown {} {}", what, quote(name));
  if (valid.empty()) return fmt::format("{}; there are none", message);

  const std::string typed = fold_name(name.substr(0, longest_compared));
  const std::string* nearest = valid.data();
  std::size_t least = SIZE_MAX;
  for (const std::string& candidate : valid) {
    const std::size_t distance = edit_distance(typed, fold_name(candidate));
    if (distance < least) {
      nearest = &candidate;
      least = distance;
    }
  }
  if (least <= std::max<std::size_t>(2, typed.size() / 3)) {
    return fmt::format("{}; did you mean {}?", message, quote(*nearest));
  }
  if (valid.size() <= most_listed) return fmt::format("{}; choose from {}", message, join(valid));
  return fmt::format("{}; the nearest is {}", message, quote(*nearest));
}

}  // namespace wirefarm
