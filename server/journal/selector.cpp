#include "server/journal/selector.hpp"

#include <algorithm>

#include <fnmatch.h>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

constexpr std::size_t max_pattern_size = 512;
constexpr std::ptrdiff_t max_stars = 8;

void check_size(std::string_view text) {
  if (text.size() > max_pattern_size) {
    throw Error(
        fmt::format("{} is longer than the limit of {} bytes", quote(text), max_pattern_size));
  }
}

}  // namespace

Glob::Glob(std::string_view pattern, Case letter_case)
    : pattern_(pattern),
      case_(letter_case),
      literal_(pattern.find_first_of("*?[") == std::string_view::npos) {
  check_size(pattern);
  if (std::ranges::count(pattern, '*') > max_stars) {
    throw Error(fmt::format("{} has more than the limit of {} stars", quote(pattern), max_stars));
  }
}

bool Glob::matches(const std::string& text) const {
  if (literal_ && case_ == Case::exact) return text == pattern_;
  const int flags = FNM_NOESCAPE | (case_ == Case::ignored ? FNM_CASEFOLD : 0);
  return fnmatch(pattern_.c_str(), text.c_str(), flags) == 0;
}

Selector::Selector(std::string_view text) {
  check_size(text);
  for (std::string_view rest = trim(text); !rest.empty();) {
    const std::string_view term = trim(rest.substr(0, rest.find(',')));
    rest = rest.find(',') == rest.npos ? "" : rest.substr(rest.find(',') + 1);
    const auto equals = term.find('=');
    const bool negated = equals != term.npos && equals > 0 && term[equals - 1] == '!';
    const std::string_view key = trim(term.substr(0, negated ? equals - 1 : equals));
    if (key.empty()) throw Error(fmt::format("the selector {} has an empty name", quote(text)));
    if (equals == term.npos) {
      names_.emplace_back(term);
    } else {
      conditions_.push_back({std::string(key), Glob(trim(term.substr(equals + 1))), negated});
    }
  }
}

bool Selector::matches(const Identity& identity) const {
  const auto named = [&](const Glob& name) { return name.matches(identity.name); };
  const auto holds = [&](const Condition& condition) { return condition.holds_for(identity); };
  return (names_.empty() || std::ranges::any_of(names_, named)) &&
         std::ranges::all_of(conditions_, holds);
}

bool Selector::covers(const Identity& identity) const {
  return matches(identity) || only_name() == identity.bus;
}

std::optional<std::string_view> Selector::only_name() const {
  if (names_.size() != 1 || !conditions_.empty() || !names_[0].is_literal()) return std::nullopt;
  return names_[0].pattern();
}

bool Selector::Condition::holds_for(const Identity& identity) const {
  const auto label = identity.labels.find(key);
  const std::string* actual = label != identity.labels.end() ? &label->second
                              : key == "model"               ? &identity.model
                              : key == "bus"                 ? &identity.bus
                                                             : nullptr;
  return (actual != nullptr && value.matches(*actual)) != negated;
}

}  // namespace wirefarm
