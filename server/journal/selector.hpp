#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "server/journal/identity.hpp"

namespace wirefarm {

// A shell pattern with *, ? and [].
class Glob {
 public:
  enum class Case { exact, ignored };

  // Throws Error if the pattern is too long or too intricate to match quickly.
  explicit Glob(std::string_view pattern, Case letter_case = Case::exact);

  bool matches(const std::string& text) const;
  bool is_literal() const { return literal_; }
  const std::string& pattern() const { return pattern_; }

 private:
  std::string pattern_;
  Case case_;
  bool literal_;
};

// Terms joined by commas. Names and globs are alternatives; `key=value` and `key!=value` must all
// hold. `model` and `bus` work as labels. The empty selector matches everything.
class Selector {
 public:
  Selector() = default;
  explicit Selector(std::string_view text);  // Throws Error.

  bool matches(const Identity& identity) const;

  // Also true for the members of a bus that is named outright.
  bool covers(const Identity& identity) const;

  // The name, if that is all there is to it.
  std::optional<std::string_view> only_name() const;

 private:
  struct Condition {
    std::string key;
    Glob value;
    bool negated;

    bool holds_for(const Identity& identity) const;
  };

  std::vector<Glob> names_;
  std::vector<Condition> conditions_;
};

}  // namespace wirefarm
