#include "server/explore/verdict.hpp"

#include "devices/core/text.hpp"
#include "server/explore/crash.hpp"
#include "server/explore/kinds.hpp"

namespace wirefarm::explore {
namespace {

constexpr std::size_t most_differences = 8;

// Where the symptom says little, it is the kind of trouble that tells one bug from another.
std::string after(const Faults& faults) {
  std::set<std::string> troubles;
  for (const v1::Fault& fault : faults) troubles.insert(trouble_of(fault.kind()));
  return faults.empty() ? "without faults" : "after " + join(troubles, " and ");
}

Judgement judged(Verdict verdict, const std::string& cause, Words differences) {
  if (differences.size() > most_differences) {
    differences[most_differences] =
        fmt::format("and {} more", differences.size() - most_differences);
    differences.resize(most_differences + 1);
  }
  return {verdict, to_string(verdict) + ' ' + cause, std::move(differences)};
}

std::string last_line_of(std::string_view text) {
  const Words lines = lines_of(trim(text));
  return lines.empty() ? "" : ": " + printable(lines.back());
}

std::optional<Judgement> find_wrong(const Baseline& baseline, const Trial& trial) {
  std::set<std::string> subjects;
  Words texts;
  for (const Difference& difference : baseline.differences_in(trial.seen)) {
    subjects.insert(difference.subject);
    texts.push_back(difference.text);
  }
  if (subjects.empty()) return std::nullopt;
  subjects.erase("output");
  if (subjects.empty() && trial.had_other_replies) {
    texts[0] += "; the device gives its replies in turn, so it may have said that";
    return judged(Verdict::undetectable, after(trial.faults), texts);
  }
  return judged(Verdict::wrong,
                subjects.empty() ? "output " + after(trial.faults) : *subjects.begin(), texts);
}

// That a script of the model's has failed says nothing of the gateway.
std::optional<Judgement> find_broken_rule(const Baseline& baseline, const Trial& trial) {
  for (const v1::Finding& finding : trial.seen.findings) {
    if (finding.code() == "script.failed" ||
        (baseline.has_finding(finding) && !trial.faults.empty()))
      continue;
    return judged(Verdict::broke_rule, finding.code(),
                  {fmt::format("{}: {}", finding.device(), printable(finding.detail())),
                   "the rule: " + printable(finding.rule())});
  }
  return std::nullopt;
}

}  // namespace

Verdict parse_verdict(std::string_view name) {
  const auto* found = std::ranges::find(verdict_names, fold_name(name));
  if (found != verdict_names.end()) return static_cast<Verdict>(found - verdict_names.begin());
  throw Error(unknown_name("verdict", name, {verdict_names.begin() + 1, verdict_names.end()}));
}

Judgement judge(const Baseline& baseline, const Trial& trial, std::optional<int> wrong_code) {
  const Ending& ending = trial.seen.ending;
  if (!trial.faults.empty() && trial.seen.faults_that_struck == 0) return {Verdict::missed};
  if (ending.way == Ending::Way::timed_out) {
    const double seconds = std::chrono::duration<double>(ending.elapsed).count();
    return judged(Verdict::hung, after(trial.faults),
                  {fmt::format("it had not ended after {:.1f} s", seconds)});
  }
  const bool failed_its_check = ending.way == Ending::Way::exited && ending.number == wrong_code;
  if (const auto crash = failed_its_check ? std::nullopt : crash_in(ending))
    return judged(Verdict::crashed, printable(crash->signature), {printable(crash->text)});

  std::optional<Judgement> flaw = ending.number == 0 ? find_wrong(baseline, trial) : std::nullopt;
  if (failed_its_check) {
    flaw = judged(Verdict::wrong, "result " + after(trial.faults),
                  {"its own check failed" + last_line_of(ending.errors)});
  }
  if (!flaw) flaw = find_broken_rule(baseline, trial);
  if (flaw && trial.is_undetectable)
    return judged(Verdict::undetectable, after(trial.faults), flaw->differences);
  if (flaw || ending.number == 0) return flaw.value_or(Judgement());
  return judged(Verdict::gave_up, after(trial.faults),
                {fmt::format("it exited with {}{}", ending.number, last_line_of(ending.errors))});
}

}  // namespace wirefarm::explore
