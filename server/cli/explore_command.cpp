#include <iostream>

#include <boost/algorithm/string.hpp>
#include <re2/re2.h>

#include "devices/core/text.hpp"
#include "server/cli/explore_report.hpp"
#include "server/cli/output.hpp"
#include "server/cli/servers.hpp"
#include "server/cli/settings.hpp"
#include "server/cli/warnings.hpp"
#include "server/explore/search.hpp"
#include "server/files/yaml_text.hpp"
#include "server/fleet/lifecycle.hpp"
#include "server/fleet/read_fleet.hpp"

namespace wirefarm::cli {
namespace {

using explore::Verdict;
using explore::Words;

constexpr int exit_interrupted = 130;
constexpr std::uint32_t usual_jobs = 4;
constexpr std::uint32_t max_jobs = 64;

Words split(const std::string& text, const char* separators) {
  Words words;
  boost::split(words, text, boost::is_any_of(separators));
  std::erase(words, "");
  return words;
}

// Converts each value of a repeated option.
template <class Parse>
auto each_parsed(const Invocation& invocation, const std::string& key, Parse parse) {
  std::vector<decltype(parse(key))> values;
  for (const std::string& word : invocation.list(key))
    values.push_back(Invocation{{{key, {word}}}}.parsed(key, parse).value());
  return values;
}

v1::Fault parse_fault(const std::string& text) {
  const Words words = split(text, " \t");
  if (words.size() < 2) throw Error(quote(text) + " is not TARGET KIND [KEY=VALUE..]");
  v1::Fault fault;
  fault.set_target(words[0]);
  fault.set_kind(words[1]);
  for (const auto& [key, value] : Invocation{{{"", {words.begin() + 2, words.end()}}}}.pairs(""))
    set_key(fault, key, value);
  return fault;
}

std::shared_ptr<const RE2> parse_pattern(const std::string& text) {
  RE2::Options options(RE2::Latin1);
  options.set_log_errors(false);
  auto pattern = std::make_shared<const RE2>(text, options);
  if (!pattern->ok()) throw Error(pattern->error());
  return pattern;
}

std::uint64_t parse_seed(const std::string& text) {
  v1::Fleet fleet;
  set_field(fleet, "seed", text);
  return fleet.seed();
}

// Which problems make the exit code 1.
class Policy {
 public:
  explicit Policy(const Invocation& invocation) {
    const auto parse = [](const std::string& list) {
      std::set<Verdict> verdicts;
      for (const std::string& name : split(list == "none" ? "" : list, ", "))
        verdicts.insert(explore::parse_verdict(name));
      return verdicts;
    };
    failing_ =
        invocation.parsed("--fail-on", parse).value_or(parse("hung,crashed,wrong,broke_rule"));
    if (invocation.has("--accept")) read_accepted(invocation.get("--accept"));
  }

  bool accepts(const std::string& cause) const {
    return std::ranges::any_of(accepted_, [&](const Glob& glob) { return glob.matches(cause); });
  }
  bool fails(Verdict verdict, const std::string& cause) const {
    return !cause.empty() && failing_.contains(verdict) && !accepts(cause);
  }

 private:
  // A cause a line, as the report heads it.
  void read_accepted(const std::string& path) {
    std::string text = to_utf8(read_file(path));
    boost::erase_all(text, "\xEF\xBB\xBF");
    boost::replace_all(text, "\r\n", "\n");
    std::ranges::replace(text, '\r', '\n');
    for (int number = 0; const std::string& line : explore::lines_of(text)) {
      ++number;
      const Words words = split(line.substr(0, line.find('#')), " \t");
      try {
        if (words.empty()) continue;
        explore::parse_verdict(words[0]);
        accepted_.emplace_back(join(words, " "));
      } catch (const Error& error) {
        throw Error(fmt::format("{}:{}: {}", path, number, error.what()));
      }
    }
  }

  std::set<Verdict> failing_;
  std::vector<Glob> accepted_;
};

// On a terminal one line that changes, and in a log a line now and then.
class ProgressLine {
 public:
  void show(const explore::Progress& progress) {
    using namespace std::chrono;
    clear();
    if (!progress.new_cause.empty())
      std::cerr << "suspect: " << printable(progress.new_cause) << '\n';
    if (!is_terminal_ && steady_clock::now() - last_ < seconds(10)) return;
    last_ = steady_clock::now();
    std::cerr << fmt::format("run {} of {}, about {} s left{}", progress.done, progress.planned,
                             ceil<seconds>(progress.time_left).count(), is_terminal_ ? "" : "\n");
  }

  void clear() const { std::cerr << (is_terminal_ ? "\r\x1B[K" : ""); }

 private:
  bool is_terminal_ = isatty(STDERR_FILENO) != 0;
  std::chrono::steady_clock::time_point last_;
};

void use_own_farms(const Invocation& invocation, explore::Setup& setup) {
  const std::string path = invocation.get("--fleet");
  const Document document(path, read_file(path), setup.fleet.emplace());
  warn(invocation, document.warnings());
  document.check(
      [&] { check_fleet(read_fleet(Catalogue::built_in(), *setup.fleet, Origin::applied)); });
  setup.jobs = invocation.number("--jobs").value_or(invocation.has("--fault") ? 2 : usual_jobs);
  if (setup.jobs < 1 || setup.jobs > max_jobs) throw UsageError("--jobs is from 1 to 64");
  if (setup.jobs == 1 || explore::free_ports(*setup.fleet)) return;
  if (invocation.has("--jobs"))
    throw UsageError("a lan bus has fixed addresses, so --jobs must be 1");
  setup.jobs = 1;
}

explore::Setup setup_of(const Invocation& invocation) {
  explore::Setup setup{.command = invocation.list("COMMAND"),
                       .seed = invocation.parsed("--seed", parse_seed),
                       .timeout = duration_of(invocation, "--timeout"),
                       .ignored = {each_parsed(invocation, "--ignore",
                                               [](const std::string& text) { return Glob(text); }),
                                   each_parsed(invocation, "--ignore-output", parse_pattern)},
                       .wrong_code = invocation.number("--wrong-exit")};
  if (invocation.has("--fleet")) {
    use_own_farms(invocation, setup);
    return setup;
  }
  const Words servers = server_addresses(invocation);
  if (servers.size() > 1)
    throw UsageError("explore takes one server. For a fleet in shards, give its file with --fleet");
  if (invocation.has("--jobs")) throw UsageError("--jobs needs --fleet, to start a farm for each");
  setup.server = servers[0];
  setup.client = client_options(invocation);
  return setup;
}

std::string for_shell(const std::string& word) {
  static const RE2 plain(R"([\w@%+=:,./-]+)");
  if (RE2::FullMatch(word, plain)) return word;
  if (printable(word) == word) return '\'' + boost::replace_all_copy(word, "'", R"('\'')") + '\'';
  std::string escaped = "$'";
  for (const unsigned char letter : word) {
    const bool is_safe = std::isprint(letter) != 0 && letter != '\'' && letter != '\\';
    is_safe ? escaped += static_cast<char>(letter) : escaped += fmt::format("\\x{:02X}", letter);
  }
  return escaped + '\'';
}

std::string command_that_repeats(const Invocation& invocation, const v1::Exploration& exploration,
                                 const v1::ExploredRun& run) {
  Words words{"wirefarm", "explore"};
  for (const char* key : {"--fleet", "--jobs", "--server", "--tls-ca", "--timeout", "--ignore",
                          "--ignore-output", "--wrong-exit"}) {
    const char* inherited =
        key == std::string_view("--server") ? std::getenv("WIREFARM_SERVER") : nullptr;
    for (const std::string& value : invocation.list(key)) {
      if (inherited == nullptr || value != inherited) words.insert(words.end(), {key, value});
    }
  }
  if (exploration.seed() != 0)
    words.insert(words.end(), {"--seed", std::to_string(exploration.seed())});
  if (run.faults().empty()) words.insert(words.end(), {"--runs", "1"});
  for (const v1::Fault& fault : run.faults())
    words.insert(words.end(), {"--fault", words_of(fault)});
  words.emplace_back("--");
  std::ranges::copy(invocation.list("COMMAND"), std::back_inserter(words));
  std::ranges::transform(words, words.begin(), for_shell);
  return join(words, " ");
}

int run_explore(const Invocation& invocation) {
  const Policy policy(invocation);
  ProgressLine progress;
  const explore::SearchOptions options{
      .selector = invocation.get("--target"),
      .kinds = split(invocation.get("--kinds"), ", "),
      .only = each_parsed(invocation, "--fault", parse_fault),
      .time = duration_of(invocation, "--time"),
      .runs = invocation.number("--runs"),
      .fails = std::bind_front(&Policy::fails, &policy),
      .on_progress = std::bind_front(&ProgressLine::show, &progress)};
  if (options.runs == 0) throw UsageError("--runs is 1 at least");
  const explore::Setup setup = setup_of(invocation);
  // A path that cannot be written must not cost a whole search.
  for (const char* key : {"--junit", "--html"}) {
    if (invocation.has(key)) write_file(invocation.get(key), "");
  }
  explore::catch_interruptions();
  v1::Exploration exploration;
  try {
    exploration = explore::search(setup, options);
  } catch (const Error& error) {
    progress.clear();
    for (const std::string& line : explore::lines_of(fmt::format("wirefarm: {}", error.what())))
      std::cerr << printable(line) << '\n';
    if (invocation.has("--junit"))
      write_file(invocation.get("--junit"),
                 to_junit({"wirefarm explore", {{"search", {}, error.what()}}}));
    return explore::is_interrupted() ? exit_interrupted : 1;
  }
  progress.clear();

  for (v1::Problem& problem : *exploration.mutable_problems()) {
    const v1::ExploredRun& run = problem.example();
    problem.set_accepted(policy.accepts(run.cause()));
    problem.set_fails(problem.confirmation() != "flaky" &&
                      policy.fails(explore::parse_verdict(run.verdict()), run.cause()));
    problem.set_repeat(command_that_repeats(invocation, exploration, run));
  }
  auto& problems = *exploration.mutable_problems();
  std::stable_partition(problems.begin(), problems.end(), std::mem_fn(&v1::Problem::fails));
  if (!print_if_json(invocation, exploration)) print_report(exploration);
  if (invocation.has("--junit"))
    write_file(invocation.get("--junit"), to_junit(to_suite(exploration)));
  if (invocation.has("--html")) write_file(invocation.get("--html"), to_page(exploration));
  if (std::ranges::any_of(exploration.problems(), &v1::Problem::fails)) return 1;
  return exploration.interrupted() ? exit_interrupted : 0;
}

}  // namespace

std::vector<Command> explore_commands() {
  return {
      {"explore",
       "Run a gateway under one fault after another, and report its bugs",
       {option("--fleet", "FILE", "Start farms of this fleet, in place of using a running one"),
        option("--jobs", "N", "How many such farms; default 4"),
        option("--target", "SELECTOR", "The devices or buses to strike; default all that it uses"),
        option("--kinds", "KIND,..", "The kinds of fault; default all that are true to life"),
        repeated("--fault", "'TARGET KIND KEY=VALUE..'", "Make one run, with just these faults"),
        option("--time", "DURATION",
               "Search this long; default 3m, or 35s once there is a problem"),
        option("--runs", "N", "Search for this many runs"),
        option("--timeout", "DURATION", "When a run has hung; by default that is learnt"),
        option("--seed", "N", "The default is the farm's"),
        repeated("--ignore", "DEVICE.NAME", "A property or memory not to compare; globs work"),
        repeated("--ignore-output", "REGEX", "Text in the output not to compare"),
        option("--wrong-exit", "CODE",
               "The exit code with which the command reports a wrong result"),
        option("--fail-on", "VERDICT,..", "What exits 1; default hung,crashed,wrong,broke_rule"),
        option("--accept", "FILE", "Known causes, one a line, that do not"),
        option("--junit", "FILE", "Also write a JUnit report"),
        option("--html", "FILE", "Also write a page with a grid of commands and kinds"),
        {"COMMAND", "After --, the gateway. {DEVICE} in it becomes that device's endpoint",
         Argument::Arity::at_least_one}},
       {"explore -- ./gateway-test",
        "explore --fleet fleet.yaml --html report.html -- ./gateway {amp}",
        "explore --target amp --kinds drop,split --junit report.xml -- ./gateway-test"},
       run_explore}};
}

}  // namespace wirefarm::cli
