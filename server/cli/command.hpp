// Commands are a table. The parser, the help, the manual page and shell completion all come from
// it.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "devices/core/error.hpp"

namespace wirefarm::cli {

// The command line is wrong, as opposed to what it asked for. The exit code is 2.
class UsageError : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Argument {
  enum class Arity { flag, optional, required, any, at_least_one };

  std::string name;  // "DEVICE" for a positional one; "--state" or "-e,--endpoint" for an option.
  std::string help;
  Arity arity = Arity::optional;
  std::string placeholder;  // For an option's value.
  std::string variable;     // The environment variable that stands in for it.

  bool is_option() const { return name.starts_with('-'); }
  std::string key() const { return name.substr(name.find(',') + 1); }
};

// What the user gave, by Argument::key().
class Invocation {
 public:
  bool has(const std::string& key) const { return !list(key).empty(); }
  std::string get(const std::string& key, const std::string& fallback = {}) const {
    return has(key) ? list(key).back() : fallback;
  }
  const std::vector<std::string>& list(const std::string& key) const;

  // The KEY=VALUE words of a list, in order. Throws UsageError.
  std::vector<std::pair<std::string, std::string>> pairs(const std::string& key) const;

  // Converts a value if it is there, and makes an Error from `parse` into a UsageError.
  template <class Parse>
  auto parsed(const std::string& key, Parse parse) const -> std::optional<decltype(parse(key))> {
    try {
      return has(key) ? std::optional(parse(get(key))) : std::nullopt;
    } catch (const Error& error) {
      throw UsageError(key + ": " + error.what());
    }
  }

  std::optional<std::uint32_t> number(const std::string& key) const;

  std::map<std::string, std::vector<std::string>> values;
};

struct Command {
  std::string name;  // "ls", or "fault add".
  std::string summary;
  std::vector<Argument> arguments;
  std::vector<std::string> examples;
  std::function<int(const Invocation&)> run;  // Null for a group such as "fault".
};

inline Argument required(std::string name, std::string help) {
  return {std::move(name), std::move(help), Argument::Arity::required};
}
inline Argument flag(std::string name, std::string help, std::string variable = {}) {
  return {std::move(name), std::move(help), Argument::Arity::flag, "", std::move(variable)};
}
inline Argument option(std::string name, std::string placeholder, std::string help,
                       std::string variable = {}) {
  return {std::move(name), std::move(help), Argument::Arity::optional, std::move(placeholder),
          std::move(variable)};
}
inline Argument repeated(std::string name, std::string placeholder, std::string help) {
  return {std::move(name), std::move(help), Argument::Arity::any, std::move(placeholder)};
}

// A group comes before its commands.
const std::vector<Command>& commands();
const std::vector<Argument>& global_options();

std::vector<Command> serve_commands();
std::vector<Command> catalogue_commands();
std::vector<Command> model_commands();
std::vector<Command> import_commands();
std::vector<Command> fleet_commands();
std::vector<Command> device_commands();
std::vector<Command> book_commands();
std::vector<Command> script_commands();
std::vector<Command> journal_commands();
std::vector<Command> record_commands();
std::vector<Command> verify_commands();
std::vector<Command> explore_commands();
std::vector<Command> bridge_commands();
std::vector<Command> shell_commands();

int show_fault_kinds(const Invocation& invocation);
int print_manual(const Invocation& invocation);

}  // namespace wirefarm::cli
