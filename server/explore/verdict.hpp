#pragma once

#include <array>

#include "server/explore/baseline.hpp"

namespace wirefarm::explore {

// From the best to the worst, which is the one that nobody would notice.
enum class Verdict { missed, recovered, gave_up, undetectable, broke_rule, crashed, hung, wrong };

inline constexpr std::array verdict_names{"missed",     "recovered", "gave_up", "undetectable",
                                          "broke_rule", "crashed",   "hung",    "wrong"};

inline std::string to_string(Verdict verdict) {
  return verdict_names.at(static_cast<std::size_t>(verdict));
}
Verdict parse_verdict(std::string_view name);  // Throws Error.

struct Judgement {
  Verdict verdict = Verdict::recovered;
  std::string cause;
  Words differences;
};

struct Trial {
  Faults faults;
  Observation seen;
  bool is_undetectable = false;
  bool had_other_replies = false;  // A retry or a power cut has moved a device's list of them.
  Judgement judgement;
  std::size_t place = 0;  // In the plan. Runs on several farms end in any order.
};

// `wrong_code` is that with which the command says that its own check of a result has failed.
Judgement judge(const Baseline& baseline, const Trial& trial, std::optional<int> wrong_code);

}  // namespace wirefarm::explore
