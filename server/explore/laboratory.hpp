// Runs the command on as many farms at once as there are, and judges each run.
#pragma once

#include <list>
#include <mutex>

#include "server/explore/verdict.hpp"

namespace wirefarm::explore {

struct Setup {
  Words command;

  // Either a running farm, or a fleet for farms of our own.
  std::string server;
  ClientOptions client;
  std::optional<v1::Fleet> fleet;
  std::size_t jobs = 1;

  std::optional<std::uint64_t> seed;
  std::optional<Duration> timeout;  // Otherwise it follows from the clean runs.
  Baseline::Ignored ignored;
  std::optional<int> wrong_code;
};

// All of it throws Error.
class Laboratory {
 public:
  explicit Laboratory(const Setup& setup);

  // Makes the clean runs, and returns those that took no detour. The error says how one failed.
  std::vector<Observation> learn();

  // One more. Returns whether it showed that more varies than was known.
  bool learn_again();

  // Any thread may call it, with a bench of its own. `patience` multiplies the time-out.
  Trial run(Bench& bench, const Faults& faults, int patience = 1);
  void judge_again(Trial& trial) const;

  // Calls `work` on each bench at once, and again for as long as it returns true.
  void keep_busy(const std::function<bool(Bench&)>& work);

  // After runs that met a silent device and took this much longer than a clean one.
  void allow_for(Duration wait);

  Bench& first_bench() { return benches_.front(); }
  std::size_t size() const { return benches_.size(); }
  const Baseline& baseline() const { return baseline_; }
  std::size_t clean_runs() const { return clean_runs_; }
  Duration clean_time() const { return clean_time_; }

 private:
  Observation run_clean(Bench& bench);
  Duration timeout_for(const Faults& faults);

  const Setup& setup_;
  std::list<OwnFarm> farms_;
  std::list<Bench> benches_;
  Baseline baseline_;
  std::size_t clean_runs_ = 0;
  Duration clean_time_{};
  std::mutex mutex_;
  Duration longest_wait_{};
};

}  // namespace wirefarm::explore
