#include "server/explore/laboratory.hpp"

#include <future>
#include <thread>

#include "devices/core/text.hpp"
#include "server/explore/damage.hpp"

namespace wirefarm::explore {
namespace {

using namespace std::chrono_literals;

constexpr Duration usual_clean_timeout = 2min;

// What depends on the time differs after this, however quick the clean runs are.
constexpr Duration detour = 30s;
constexpr Duration tick_of_a_timestamp = 1s;

bool has_succeeded(const Ending& ending) {
  return ending.way == Ending::Way::exited && ending.number == 0;
}

std::string describe_failure(const Ending& ending) {
  constexpr std::size_t most_lines = 15;
  std::string text;
  switch (ending.way) {
    case Ending::Way::exited:
      text = fmt::format("fails without faults, with exit code {}", ending.number);
      break;
    case Ending::Way::signalled:
      text = fmt::format("is ended by signal {} without faults", ending.number);
      break;
    case Ending::Way::timed_out:
      text = "does not end by itself. If it is only slow, give --timeout";
      break;
    case Ending::Way::interrupted:
      return "interrupted before the command had run without faults";
  }
  const Words lines = lines_of(trim(ending.errors.empty() ? ending.output : ending.errors));
  return "the command " + text + (lines.empty() ? "" : ". It said:\n") +
         join(std::span(lines).last(std::min(lines.size(), most_lines)), "\n");
}

}  // namespace

Laboratory::Laboratory(const Setup& setup) : setup_(setup), baseline_(setup.ignored) {
  Variables variables = own_variables();
  prefer_system_resolver();
  if (!setup.fleet) {
    benches_.emplace_back(setup.server, setup.client, setup.command, variables, setup.seed);
    return;
  }
  for (const char* name : {"WIREFARM_TOKEN", "WIREFARM_TOKEN_FILE", "WIREFARM_TLS_CA"})
    variables.erase(name);
  const auto seed = setup.seed.value_or(setup.fleet->seed());
  while (farms_.size() < setup.jobs) {
    benches_.emplace_back(farms_.emplace_back(*setup.fleet).address(), ClientOptions(),
                          setup.command, variables, seed);
  }
}

std::vector<Observation> Laboratory::learn() {
  std::vector<Observation> runs{run_clean(first_bench())};
  const auto first_ended = std::chrono::steady_clock::now();
  // Each farm has its own addresses, which the output may show.
  keep_busy([&](Bench& bench) {
    Observation seen = run_clean(bench);
    const std::lock_guard lock(mutex_);
    runs.push_back(std::move(seen));
    return false;
  });
  for (const Observation& run : runs) {
    baseline_.learn(run);
    clean_time_ = std::max(clean_time_, run.ending.elapsed);
  }
  baseline_.excuse_loss_of(first_bench().start().volatile_state());
  std::this_thread::sleep_until(first_ended + tick_of_a_timestamp);
  // A command may need a device that has just started.
  const Observation later = first_bench().run({{}, timeout_for({}), baseline_.devices(), detour});
  baseline_.learn(has_succeeded(later.ending) ? later : run_clean(first_bench()));
  clean_runs_ = runs.size() + 1;
  return runs;
}

bool Laboratory::learn_again() {
  const Observation seen = first_bench().run({{}, timeout_for({}), baseline_.devices()});
  if (!has_succeeded(seen.ending)) return false;
  const bool differs = !baseline_.differences_in(seen).empty();
  baseline_.learn(seen);
  ++clean_runs_;
  return differs;
}

Trial Laboratory::run(Bench& bench, const Faults& faults, int patience) {
  Trial trial{faults, bench.run({faults, patience * timeout_for(faults), baseline_.devices()})};
  judge_again(trial);
  const Verdict verdict = trial.judgement.verdict;
  if (verdict == Verdict::wrong || verdict == Verdict::broke_rule) {
    trial.is_undetectable = has_undetectable_damage(bench, faults, trial.seen);
    trial.had_other_replies =
        (trial.seen.had_power_cut || trial.seen.requests > baseline_.most_requests()) &&
        std::ranges::any_of(trial.seen.state, [&](const auto& device) {
          return bench.describe(device.first).replies_in_turn;
        });
    judge_again(trial);
  }
  return trial;
}

void Laboratory::judge_again(Trial& trial) const {
  trial.judgement = judge(baseline_, trial, setup_.wrong_code);
}

void Laboratory::keep_busy(const std::function<bool(Bench&)>& work) {
  std::atomic<bool> has_failed = false;
  std::vector<std::future<void>> workers;
  for (Bench& bench : benches_) {
    workers.push_back(std::async(std::launch::async, [&] {
      try {
        while (!has_failed && work(bench)) continue;
      } catch (...) {
        has_failed = true;
        throw;
      }
    }));
  }
  for (auto& worker : workers) worker.get();
}

void Laboratory::allow_for(Duration wait) {
  const std::lock_guard lock(mutex_);
  longest_wait_ = std::max(longest_wait_, wait);
}

Observation Laboratory::run_clean(Bench& bench) {
  Observation seen = bench.run({{}, setup_.timeout.value_or(usual_clean_timeout)});
  if (!has_succeeded(seen.ending)) throw Error(describe_failure(seen.ending));
  if (seen.ending.output.size() >= max_output)
    throw Error("the command prints 4 MiB or more, which is too much to compare");
  return seen;
}

// A gateway may wait out each fault several times before it gives up.
Duration Laboratory::timeout_for(const Faults& faults) {
  const std::lock_guard lock(mutex_);
  return setup_.timeout.value_or(3s + 3 * clean_time_ + 4 * longest_wait_ * std::ssize(faults));
}

}  // namespace wirefarm::explore
