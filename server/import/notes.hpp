// What an import guessed, and what it could not carry over as it was.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "devices/core/text.hpp"

namespace wirefarm {

class Notes {
 public:
  // `place` is "FILE:LINE". A note that is there already is not repeated.
  void add(std::string_view place, std::string_view text) {
    const auto [note, is_new] = known_.insert(fmt::format("{}: {}", place, text));
    if (is_new) all_.push_back(*note);
  }

  void guess(std::string text) { guesses_.push_back(std::move(text)); }

  const std::vector<std::string>& all() const { return all_; }
  const std::vector<std::string>& guesses() const { return guesses_; }

 private:
  std::set<std::string> known_;
  std::vector<std::string> all_;
  std::vector<std::string> guesses_;
};

}  // namespace wirefarm
