#pragma once

#include <boost/container/flat_map.hpp>
#include <boost/container/small_vector.hpp>
#include <boost/unordered/unordered_flat_map.hpp>
#include <re2/set.h>

#include "devices/scripted/rule.hpp"

namespace wirefarm::scripted {

// Finds the rules that a request may fit, in a time that hardly depends on how many there are.
class RequestIndex {
 public:
  using Candidates = boost::container::small_vector<const Rule*, 16>;

  // The rules must stay where they are. Throws Error.
  RequestIndex(const std::vector<Rule>& rules, bool ignores_case);

  // In their order.
  Candidates candidates(std::string_view request) const;

  // The rule whose request looks most like this one. Null if no rule has a request.
  const Rule* nearest(std::string_view request) const;

 private:
  // A request's bytes, with one symbol of its own for each field.
  using Outline = std::u16string;

  // The requests with fields hang in a tree by how they begin, a byte to each branch.
  // NOLINTNEXTLINE(bugprone-exception-escape): moving a small map allocates nothing.
  struct Node {
    boost::container::small_flat_map<char, std::uint32_t, 4> branches;
    std::vector<const Rule*> rules;
  };

  char fold(char letter) const;
  Node& node_for(std::string_view text);

  bool ignores_case_;
  boost::unordered_flat_map<std::string, std::vector<const Rule*>> by_text_;
  std::vector<Node> tree_{1};
  std::vector<const Rule*> alike_;                         // Too many begin alike to try each.
  RE2::Set expressions_;                                   // One for each of those.
  std::vector<std::pair<Outline, const Rule*>> outlines_;  // Sorted.
};

}  // namespace wirefarm::scripted
