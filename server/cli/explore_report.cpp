#include "server/cli/explore_report.hpp"

#include "devices/core/text.hpp"
#include "server/cli/output.hpp"
#include "server/cli/settings.hpp"
#include "server/explore/verdict.hpp"

namespace wirefarm::cli {
namespace {

double seconds_in(const google::protobuf::Duration& time) {
  return std::chrono::duration<double>(explore::duration_of(time)).count();
}

std::string faults_of(const v1::ExploredRun& run) {
  Lines faults;
  for (const v1::Fault& fault : run.faults()) faults.push_back(words_of(fault));
  return faults.empty() ? "no faults" : join(faults, " + ");
}

std::string tally_of(const v1::Exploration& exploration) {
  Lines counts;
  for (std::string verdict : std::span(explore::verdict_names).subspan(1)) {
    const auto count = std::ranges::count(exploration.runs(), verdict, &v1::ExploredRun::verdict);
    std::ranges::replace(verdict, '_', ' ');
    if (count > 0) counts.push_back(fmt::format("{} {}", count, verdict));
  }
  const auto missed = std::ranges::count(exploration.runs(), "missed", &v1::ExploredRun::verdict);
  if (missed > 0) counts.push_back(fmt::format("{} in which no fault struck", missed));
  return join(counts);
}

}  // namespace

std::string words_of(const v1::Fault& fault) {
  return fmt::format("{} {} {}", fault.target(), fault.kind(), settings_of(fault));
}

Lines summary_of(const v1::Exploration& exploration) {
  Lines lines{
      fmt::format("{} in {:.0f} s, with seed {}: {}", counted(exploration.runs_size(), "run"),
                  seconds_in(exploration.elapsed()), exploration.seed(), tally_of(exploration))};
  if (!exploration.left_out().empty())
    lines.push_back("Not compared, since clean runs differ in it: " +
                    join(exploration.left_out(), "; "));
  for (const std::string& note : exploration.notes()) lines.push_back("Note: " + note);
  if (exploration.untried() > 0) {
    lines.push_back(fmt::format("{} more were planned. {}", exploration.untried(),
                                exploration.interrupted() ? "The search was interrupted"
                                                          : "--time or --runs sets the budget"));
  }
  const auto failing = std::ranges::count_if(exploration.problems(), &v1::Problem::fails);
  const bool has_others = std::ranges::any_of(exploration.problems(), [](const auto& problem) {
    return explore::parse_verdict(problem.example().verdict()) > explore::Verdict::undetectable;
  });
  lines.push_back(failing > 0  ? counted(failing, "problem") + " found"
                  : has_others ? "No problem that fails the search"
                               : "No problem found");
  return lines;
}

std::string heading_of(const v1::Problem& problem) {
  Lines remarks{counted(problem.run_count(), "run")};
  if (problem.example().verdict() == "undetectable") {
    remarks.emplace_back("not the gateway's bug: the protocol gives no way to notice this");
  } else if (problem.confirmation() != "confirmed") {
    remarks.emplace_back(problem.confirmation() == "flaky" ? "did not happen again" : "not rerun");
  }
  if (problem.accepted()) remarks.emplace_back("accepted");
  return fmt::format("{} ({})", problem.example().cause(), join(remarks));
}

Lines details_of(const v1::Problem& problem) {
  Lines lines(problem.example().differences().begin(), problem.example().differences().end());
  lines.push_back("with: " + faults_of(problem.example()));
  for (const v1::JournalEntry& entry : problem.journal()) lines.push_back(format_entry(entry));
  for (const std::string& line : problem.errors()) lines.push_back("stderr: " + line);
  lines.push_back("repeat: " + problem.repeat());
  return lines;
}

bool is_worth_showing(const v1::Problem& problem) {
  return problem.fails() || problem.example().verdict() != "gave_up";
}

void print_report(const v1::Exploration& exploration) {
  for (const v1::Problem& problem : exploration.problems()) {
    const bool is_asked_about = exploration.runs_size() == 1;
    if (!is_worth_showing(problem) && !is_asked_about) continue;
    print_line(heading_of(problem));
    Lines details = details_of(problem);
    if (!problem.fails() && !is_asked_about) details = {details.front(), details.back()};
    for (const std::string& line : details) print_line("  " + line);
    print_line("");
  }
  for (const std::string& line : summary_of(exploration)) print_line(line);
}

// A cause fails once, with its example. So a count of failures is one of bugs.
TestSuite to_suite(const v1::Exploration& exploration) {
  TestSuite suite{.name = "wirefarm explore " + join(exploration.command(), " "),
                  .properties = {{"seed", std::to_string(exploration.seed())}},
                  .remarks = summary_of(exploration)};
  std::set<std::string> failing;
  for (const v1::Problem& problem : exploration.problems()) {
    if (!problem.fails()) continue;
    const v1::ExploredRun& run = problem.example();
    failing.insert(run.cause());
    suite.cases.push_back({run.cause(), explore::duration_of(run.elapsed()), heading_of(problem),
                           details_of(problem)});
  }
  for (const v1::ExploredRun& run : exploration.runs()) {
    if (run.verdict() == "missed" || failing.contains(run.cause())) continue;
    suite.cases.push_back({faults_of(run), explore::duration_of(run.elapsed())});
  }
  return suite;
}

}  // namespace wirefarm::cli
