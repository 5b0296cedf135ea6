#include "server/explore/search.hpp"

#include "devices/core/text.hpp"
#include "server/explore/plan.hpp"
#include "server/explore/problems.hpp"
#include "server/messages/values.hpp"

namespace wirefarm::explore {
namespace {

using namespace std::chrono_literals;
using std::chrono::steady_clock;

constexpr Duration usual_time = 3min;
constexpr Duration time_once_found = 35s;
constexpr std::size_t drops_that_measure = 3;
constexpr std::size_t usual_pairs = 20;
constexpr std::size_t most_pairs = 5000;

// For a gateway that never asks again.
constexpr Duration usual_gateway_timeout = 1s;

// Before the first hang is believed, in case the gateway's own time-out is long.
constexpr int patience_at_first = 4;

// Hangs take long, and after so many of one kind the rest would tell nothing new.
constexpr int most_hangs_of_a_kind = 2;

// From the fault's hit to the gateway's next request.
std::optional<Duration> time_to_retry(const Trial& trial) {
  const auto& journal = trial.seen.journal;
  const auto hit =
      std::ranges::find_if(journal, [](auto& entry) { return fault_number_in(entry).has_value(); });
  const auto retry = std::find_if(hit, journal.end(), [](const v1::JournalEntry& entry) {
    return entry.kind() == "frame" && entry.direction() == "to_device" &&
           !scheme_in(entry.endpoint()).empty();
  });
  if (retry == journal.end()) return std::nullopt;
  return duration_of(retry->time()) - duration_of(hit->time());
}

class Search {
 public:
  Search(const Setup& setup, const SearchOptions& options)
      : setup_(setup), options_(options), laboratory_(setup) {}

  v1::Exploration run() {
    const std::vector<Observation> clean = laboratory_.learn();
    look_at_clean_run(clean.front());
    if (options_.only.empty()) {
      const std::vector<Site> sites =
          find_sites(laboratory_.first_bench(), clean, options_.selector);
      if (sites.empty()) throw Error(nothing_to_strike());
      try_singles(sites);
      try_pairs();
    } else {
      try_all({options_.only});
    }
    return report();
  }

 private:
  void look_at_clean_run(const Observation& clean) {
    if (clean.journal_has_gaps)
      result_.add_notes("a clean run has more frames than were kept, so some meet no fault");
    for (const v1::Finding& finding : clean.findings) {
      if (finding.code() == "script.failed")
        throw Error("a script of the farm's fails without faults: " + finding.detail());
      Trial trial{.seen = {.ending = clean.ending, .state = clean.state, .findings = {finding}}};
      laboratory_.judge_again(trial);
      trials_.push_back(std::move(trial));
    }
  }

  std::string nothing_to_strike() const {
    return fmt::format(
        "the command exchanged no frames with {}{}",
        options_.selector.empty() ? "the farm" : quote(options_.selector),
        setup_.fleet ? ". Give it its endpoint as {DEVICE}, or from the environment" : "");
  }

  void try_singles(const std::vector<Site>& sites) {
    Pace pace{.clock_rate = laboratory_.first_bench().start().clock_rate()};
    pace.gateway_timeout =
        std::chrono::duration_cast<Duration>(usual_gateway_timeout * pace.clock_rate);
    planned_ = plan_singles(sites, pace, options_.kinds).size();
    if (wants("drop") || wants("delay") || wants("hang") || wants("blackhole"))
      pace.gateway_timeout =
          measure_timeout(plan_singles(sites, pace, {"drop"})).value_or(pace.gateway_timeout);
    Faults singles = plan_singles(sites, pace, options_.kinds);
    planned_ = singles.size();
    for (const Trial& trial : trials_) {
      if (trial.faults.empty()) continue;
      std::erase_if(singles,
                    [tried = serialise_repeatably(trial.faults[0])](const v1::Fault& fault) {
                      return serialise_repeatably(fault) == tried;
                    });
    }
    try_all(each_alone(singles));
  }

  // A few lost answers show how long the gateway waits, and other faults' times follow that.
  std::optional<Duration> measure_timeout(Faults drops) {
    std::erase_if(drops, [](const v1::Fault& fault) { return fault.direction() == "to_device"; });
    drops.resize(std::min(drops.size(), drops_that_measure));
    std::optional<Duration> longest;
    if (wants("drop")) {
      try_all(each_alone(drops));
      for (const Trial& trial : trials_) longest = std::max(longest, time_to_retry(trial));
    } else if (!drops.empty()) {
      longest = time_to_retry(run_patiently(laboratory_.first_bench(), {drops[0]}));
    }
    return longest;
  }

  bool wants(const std::string& kind) const {
    return options_.kinds.empty() || std::ranges::count(options_.kinds, kind) > 0;
  }

  void try_pairs() {
    std::map<std::string, v1::Fault> survived;  // In an order that no race between farms changes.
    for (const Trial& trial : trials_) {
      if (trial.judgement.verdict == Verdict::recovered && trial.faults.size() == 1)
        survived[serialise_repeatably(trial.faults[0])] = trial.faults[0];
    }
    Faults faults;
    for (const auto& entry : survived) faults.push_back(entry.second);
    const std::size_t runs_left = options_.runs.value_or(SIZE_MAX) - done_;
    const auto pairs =
        plan_pairs(faults, has_budget() ? std::min(runs_left, most_pairs) : usual_pairs,
                   laboratory_.first_bench().start().seed());
    if (is_over()) return;
    planned_ += pairs.size();
    try_all(pairs);
    if (has_budget()) planned_ = done_;  // They only fill what is left of it.
  }

  static std::vector<Faults> each_alone(const Faults& faults) {
    std::vector<Faults> runs;
    for (const v1::Fault& fault : faults) runs.push_back({fault});
    return runs;
  }

  void try_all(const std::vector<Faults>& runs) {
    std::size_t next = 0;
    laboratory_.keep_busy([&](Bench& bench) {
      std::unique_lock lock(mutex_);
      while (next < runs.size() && is_pointless(runs[next])) ++next;
      if (next == runs.size() || is_over()) return false;
      const Faults& faults = runs[next++];
      const std::size_t place = ++done_;
      lock.unlock();
      Trial trial = run_patiently(bench, faults);
      trial.place = place;
      lock.lock();
      trial.seen.ending.way == Ending::Way::interrupted ? void(--done_) : keep(std::move(trial));
      return true;
    });
  }

  Trial run_patiently(Bench& bench, const Faults& faults) {
    Trial trial = laboratory_.run(bench, faults);
    if (trial.judgement.verdict == Verdict::hung && !setup_.timeout && !has_hung_) {
      trial = laboratory_.run(bench, faults, patience_at_first);
      has_hung_ = has_hung_ || trial.judgement.verdict == Verdict::hung;
    }
    if (faults.size() == 1 && faults[0].kind() == "drop" &&
        trial.judgement.verdict != Verdict::hung)
      laboratory_.allow_for(trial.seen.ending.elapsed - laboratory_.clean_time());
    return trial;
  }

  // If a fault misses a command's first frame, it has no chance on that command.
  static std::string aim_of(v1::Fault fault) {
    fault.clear_after();
    return serialise_repeatably(fault);
  }

  bool is_pointless(const Faults& faults) {
    const bool misses = faults.size() == 1 && missed_.contains(aim_of(faults[0]));
    planned_ -= misses ? 1 : 0;
    return misses || hangs_[trouble_of(faults[0].kind())] >= most_hangs_of_a_kind;
  }

  void keep(Trial trial) {
    const auto& [verdict, cause, differences] = trial.judgement;
    if (!trial.seen.refusal.empty() && !options_.only.empty()) throw Error(trial.seen.refusal);
    if (verdict == Verdict::missed && trial.faults[0].after() == 0)
      missed_.insert(aim_of(trial.faults[0]));
    if (verdict == Verdict::hung) ++hangs_[trouble_of(trial.faults[0].kind())];
    const bool is_news = options_.fails(verdict, cause) && causes_.insert(cause).second;
    has_found_ |= is_news;
    own_times_.push_back(trial.seen.own_time);
    const std::size_t left =
        std::min(planned_, options_.runs.value_or(planned_)) - std::min(planned_, done_);
    const Duration expected = elapsed() / std::ssize(own_times_) * static_cast<Duration::rep>(left);
    options_.on_progress({done_, std::max(done_, planned_),
                          std::clamp(time_limit() - elapsed(), Duration(), expected),
                          is_news ? cause : ""});
    if (cause.empty()) {  // Thousands of runs must not each hold an output and memories.
      trial.seen.state.clear();
      trial.seen.ending = {.elapsed = trial.seen.ending.elapsed};
    }
    trials_.push_back(std::move(trial));
  }

  bool has_budget() const { return options_.time || options_.runs; }
  Duration elapsed() const { return steady_clock::now() - began_; }
  Duration time_limit() const {
    if (has_budget()) return options_.time.value_or(Duration::max());
    return has_found_ ? time_once_found : usual_time;
  }
  bool is_over() const {
    return is_interrupted() || (done_ > 0 && elapsed() >= time_limit()) ||
           done_ >= options_.runs.value_or(SIZE_MAX);
  }

  v1::Exploration report() {
    const auto struck = [](const Trial& trial) { return trial.seen.faults_that_struck > 0; };
    if (std::ranges::none_of(trials_, struck) && !is_interrupted())
      throw Error("no fault struck, so nothing was learnt of the gateway");
    std::ranges::stable_sort(trials_, {}, &Trial::place);
    for (v1::Problem& problem : find_problems(laboratory_, trials_))
      *result_.add_problems() = std::move(problem);
    for (const Trial& trial : trials_) *result_.add_runs() = describe(trial);
    for (const std::string& word : setup_.command) result_.add_command(as_utf8(word));
    for (const std::string& name : laboratory_.baseline().left_out()) result_.add_left_out(name);
    result_.set_seed(laboratory_.first_bench().start().seed());
    result_.set_clean_runs(static_cast<std::uint32_t>(laboratory_.clean_runs()));
    *result_.mutable_clean_time() = to_proto(laboratory_.clean_time());
    result_.set_untried(static_cast<std::uint32_t>(planned_ - std::min(planned_, done_)));
    result_.set_interrupted(is_interrupted());
    *result_.mutable_elapsed() = to_proto(elapsed());
    std::ranges::sort(own_times_);
    if (!own_times_.empty())
      *result_.mutable_own_time() = to_proto(own_times_[own_times_.size() / 2]);
    return result_;
  }

  const Setup& setup_;
  const SearchOptions& options_;
  steady_clock::time_point began_ = steady_clock::now();
  Laboratory laboratory_;
  v1::Exploration result_;
  std::atomic<bool> has_hung_ = false;

  std::mutex mutex_;  // For all below.
  std::vector<Trial> trials_;
  std::size_t planned_ = 0;
  std::size_t done_ = 0;
  std::vector<Duration> own_times_;
  std::set<std::string> causes_;
  std::set<std::string> missed_;
  std::map<std::string, int> hangs_;
  bool has_found_ = false;
};

}  // namespace

v1::Exploration search(const Setup& setup, const SearchOptions& options) {
  return Search(setup, options).run();
}

}  // namespace wirefarm::explore
