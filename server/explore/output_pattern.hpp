#pragma once

#include <optional>

#include "server/explore/process.hpp"

namespace wirefarm::explore {

// What a command prints when all goes well, less what differs from one such run to the next.
class OutputPattern {
 public:
  void learn(const Words& lines);

  // The first difference, in words.
  std::optional<std::string> difference_in(const Words& lines) const;

  Words left_out() const;

 private:
  struct Line {
    std::string example;
    Words tokens;
    std::vector<bool> varies;  // For each token.
    bool is_free = false;      // Even the number of tokens varies.

    bool fits(const std::string& text) const;
  };

  std::vector<Line> lines_;
  bool has_learnt_ = false;
  bool length_varies_ = false;  // Then `lines_` has those that every run had, in any order.
};

Words lines_of(std::string_view text);

}  // namespace wirefarm::explore
