#include "server/explore/problems.hpp"

#include <atomic>

#include "devices/core/text.hpp"
#include "server/messages/values.hpp"

namespace wirefarm::explore {
namespace {

constexpr std::size_t most_error_lines = 12;
constexpr std::size_t most_examples_tried = 3;
constexpr int patience_for_a_hang = 2;

struct Group {
  std::vector<Trial*> trials;
  const Trial* example = nullptr;
  std::string confirmation = "not_rerun";
};

bool is_bug(const Trial& trial) { return trial.judgement.verdict > Verdict::undetectable; }

template <class Item, class Work>
void for_each_in_parallel(Laboratory& laboratory, std::vector<Item>& items, Work work) {
  std::atomic<std::size_t> next = 0;
  laboratory.keep_busy([&](Bench& bench) {
    const std::size_t index = next++;
    if (index >= items.size() || is_interrupted()) return false;
    work(bench, items[index]);
    return true;
  });
}

// If the same verdict comes with fewer faults, that run takes its place.
void shrink(Laboratory& laboratory, Bench& bench, Trial& trial) {
  for (std::size_t index = 0; trial.faults.size() > 1 && index < trial.faults.size();) {
    Faults fewer = trial.faults;
    fewer.erase(fewer.begin() + static_cast<std::ptrdiff_t>(index));
    Trial smaller = laboratory.run(bench, fewer);
    if (is_interrupted()) return;
    smaller.judgement.verdict == trial.judgement.verdict ? void(trial = std::move(smaller))
                                                         : void(++index);
  }
}

// A lone run gets a second chance, and otherwise another of its group does.
void confirm(Laboratory& laboratory, Bench& bench, Group& group) {
  const std::size_t tries = std::clamp<std::size_t>(group.trials.size(), 2, most_examples_tried);
  for (std::size_t index = 0; index < tries; ++index) {
    const Trial& trial = *group.trials[index % group.trials.size()];
    const bool hung = trial.judgement.verdict == Verdict::hung;
    const Trial again = laboratory.run(bench, trial.faults, hung ? patience_for_a_hang : 1);
    if (is_interrupted()) return;
    if (again.judgement.verdict != trial.judgement.verdict) continue;
    group.example = &trial;
    group.confirmation = "confirmed";
    return;
  }
  group.confirmation = "flaky";
}

std::vector<Group> group_by_cause(std::vector<Trial>& trials) {
  std::map<std::string, std::size_t> places;
  std::vector<Group> groups;
  for (Trial& trial : trials) {
    if (trial.judgement.cause.empty()) continue;
    const auto [place, is_new] = places.emplace(trial.judgement.cause, groups.size());
    (is_new ? groups.emplace_back() : groups[place->second]).trials.push_back(&trial);
  }
  for (Group& group : groups) {
    std::ranges::stable_sort(group.trials, {},
                             [](const Trial* each) { return each->faults.size(); });
    group.example = group.trials.front();
  }
  std::ranges::stable_sort(groups, std::greater(),
                           [](const Group& group) { return group.example->judgement.verdict; });
  return groups;
}

v1::Problem describe(const Group& group) {
  v1::Problem problem;
  const Observation& seen = group.example->seen;
  *problem.mutable_example() = explore::describe(*group.example);
  problem.set_run_count(static_cast<std::uint32_t>(group.trials.size()));
  problem.set_confirmation(group.confirmation);
  problem.mutable_journal()->Add(seen.journal.begin(), seen.journal.end());
  const Words lines = lines_of(seen.ending.errors);
  for (const std::string& line : std::span(lines).last(std::min(lines.size(), most_error_lines)))
    problem.add_errors(printable(line));
  return problem;
}

}  // namespace

v1::ExploredRun describe(const Trial& trial) {
  v1::ExploredRun run;
  run.mutable_faults()->Add(trial.faults.begin(), trial.faults.end());
  run.set_verdict(to_string(trial.judgement.verdict));
  run.set_cause(trial.judgement.cause);
  for (const std::string& difference : trial.judgement.differences) run.add_differences(difference);
  *run.mutable_elapsed() = to_proto(trial.seen.ending.elapsed);
  return run;
}

std::vector<v1::Problem> find_problems(Laboratory& laboratory, std::vector<Trial>& trials) {
  // Something slow may have changed since the clean runs, such as the minute in a timestamp.
  const auto is_wrong = [](const Trial& trial) {
    return trial.judgement.verdict == Verdict::wrong;
  };
  if (std::ranges::any_of(trials, is_wrong) && !is_interrupted() && laboratory.learn_again()) {
    for (Trial& trial : trials) {
      if (is_wrong(trial) || trial.is_undetectable) laboratory.judge_again(trial);
    }
  }
  for_each_in_parallel(laboratory, trials, [&](Bench& bench, Trial& trial) {
    if (is_bug(trial)) shrink(laboratory, bench, trial);
  });
  std::vector<Group> groups = group_by_cause(trials);
  for_each_in_parallel(laboratory, groups, [&](Bench& bench, Group& group) {
    if (is_bug(*group.example)) confirm(laboratory, bench, group);
  });
  std::vector<v1::Problem> problems;
  for (const Group& group : groups) problems.push_back(describe(group));
  return problems;
}

}  // namespace wirefarm::explore
