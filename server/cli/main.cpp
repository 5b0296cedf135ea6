#include <csignal>
#include <iostream>

#include <CLI/CLI.hpp>
#include <sys/prctl.h>
#include <unistd.h>

#include "devices/core/text.hpp"
#include "server/base/version.hpp"
#include "server/cli/command.hpp"

namespace wirefarm::cli {
namespace {

constexpr int exit_failure = 1;
constexpr int exit_usage = 2;

using Arity = Argument::Arity;

// CLI11 would take "[a,b]" for a list of two. A NUL, which no argument has, keeps it whole.
std::vector<std::string> protected_arguments(int argc, char** argv) {
  std::vector<std::string> last_first;
  for (int index = argc - 1; index > 0; --index) {
    std::string& word = last_first.emplace_back(argv[index]);
    if (word.starts_with('[') && word.ends_with(']')) word += '\0';
  }
  return last_first;
}

void add_argument(CLI::App& app, const Argument& argument, Invocation& invocation) {
  const std::string key = argument.key();
  CLI::Option* added = nullptr;
  if (argument.arity == Arity::flag) {
    added = app.add_flag_function(
        argument.name,
        [&invocation, key](std::int64_t count) {
          if (count > 0) invocation.values[key] = {"true"};
        },
        argument.help);
  } else if (argument.arity == Arity::any || argument.arity == Arity::at_least_one) {
    added = app.add_option_function<std::vector<std::string>>(
        argument.name, [&invocation, key](const auto& words) { invocation.values[key] = words; },
        argument.help);
    // Otherwise an option would swallow the positional arguments after it.
    if (argument.is_option()) added->allow_extra_args(false);
  } else {
    added = app.add_option_function<std::string>(
        argument.name, [&invocation, key](const auto& word) { invocation.values[key] = {word}; },
        argument.help);
  }
  added->type_name(argument.placeholder);
  added->required(argument.arity == Arity::required || argument.arity == Arity::at_least_one);
  if (!argument.variable.empty()) added->envname(argument.variable);
}

std::string examples_of(const Command& command) {
  std::string text = command.examples.empty() ? "" : "Examples:";
  for (const std::string& example : command.examples) text += "\n  wirefarm " + example;
  return text;
}

// CLI11 would only say that a subcommand is required.
std::string explain(const CLI::App& root, const CLI::ParseError& error) {
  const CLI::App* deepest = &root;
  std::string path = "wirefarm";
  while (!deepest->get_subcommands().empty()) {
    deepest = deepest->get_subcommands()[0];
    path += ' ' + deepest->get_name();
  }
  std::vector<std::string> names;
  for (const CLI::App* child : deepest->get_subcommands([](const CLI::App*) { return true; }))
    names.push_back(child->get_name());
  const std::vector<std::string> rest = root.remaining(true);
  std::string reason = error.what();
  if (!names.empty())
    reason =
        rest.empty() ? "name a command: " + join(names) : unknown_name("command", rest[0], names);
  return fmt::format("{}{} See `{} --help`", reason, reason.ends_with('?') ? "" : ".", path);
}

int run(int argc, char** argv) {
  CLI::App root("A virtual device farm: simulated devices on PTYs, TCP and UDP.", "wirefarm");
  root.set_version_flag("--version", fmt::format("wirefarm {}", version()));
  root.require_subcommand(1)->fallthrough();
  root.get_formatter()->column_width(28);
  Invocation invocation;
  for (const Argument& option : global_options()) add_argument(root, option, invocation);

  const Command* chosen = nullptr;
  for (const Command& command : commands()) {
    const auto space = command.name.find(' ');
    CLI::App& parent =
        space == std::string::npos ? root : *root.get_subcommand(command.name.substr(0, space));
    CLI::App& app = *parent.add_subcommand(command.name.substr(space + 1), command.summary);
    app.footer(examples_of(command));
    app.require_subcommand(command.run == nullptr ? 1 : 0, 1);
    for (const Argument& argument : command.arguments) add_argument(app, argument, invocation);
    if (command.run != nullptr) app.callback([&] { chosen = &command; });
  }
  root.footer(
      examples_of({.examples = {"serve examples/demo.yaml", "ls", "set amp volume=-20",
                                "fault add amp drop probability=0.2", "watch amp"}}) +
      "\n\nClients send the token in WIREFARM_TOKEN. Exit codes: 0 success, 1 failure, 2 usage.");

  try {
    root.parse(protected_arguments(argc, argv));
  } catch (const CLI::Success& asked) {
    return root.exit(asked);
  } catch (const CLI::ParseError& error) {
    throw UsageError(explain(root, error));
  }
  for (auto& [key, words] : invocation.values) {
    for (std::string& word : words) std::erase(word, '\0');
  }
  const int code = chosen->run(invocation);
  // A server's work is done whether or not anybody read its banner.
  if (!std::cout.flush() && chosen->name != "serve") throw Error("cannot write to standard output");
  return code;
}

// The kernel gives process 1, as in a container, no signal that it has no handler for.
void end_on_signals_as_process_one() {
  if (getpid() != 1) return;
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGQUIT})
    std::signal(signal, [](int number) { _exit(128 + number); });
}

int complain(const std::exception& error, int code) {
  std::cout.flush();
  std::cerr << "wirefarm: " << printable(error.what()) << '\n';
  return code;
}

}  // namespace
}  // namespace wirefarm::cli

int main(int argc, char** argv) {
  using namespace wirefarm::cli;
  end_on_signals_as_process_one();
  // A search that is killed cannot stop its farms.
  if (std::getenv("WIREFARM_ENDS_WITH_PARENT") != nullptr) prctl(PR_SET_PDEATHSIG, SIGTERM);
  try {
    return run(argc, argv);
  } catch (const UsageError& error) {
    return complain(error, exit_usage);
  } catch (const std::exception& error) {
    return complain(error, exit_failure);
  }
}
