// Shell completion. A shell's script only asks the binary, which answers from the table of
// commands.
#include <algorithm>
#include <iostream>
#include <sstream>

#include "devices/core/named.hpp"
#include "server/cli/command.hpp"
#include "server/faults/kinds.hpp"
#include "server/fleet/catalogue.hpp"

namespace wirefarm::cli {
namespace {

using Words = std::vector<std::string>;

struct Shell {
  std::string_view name;
  std::string_view script;
};

// Where the binary offers nothing, each falls back on file names.
constexpr std::array shells{Shell{"bash", R"(_wirefarm() {
  local words
  read -ra words <<<"${COMP_LINE:0:COMP_POINT}"
  [[ ${COMP_LINE:COMP_POINT-1:1} == ' ' ]] && words+=('')
  mapfile -t COMPREPLY < <("$1" complete -- "${words[@]:1}" 2>/dev/null)
}
complete -o default -F _wirefarm wirefarm
)"},
                            Shell{"zsh", R"script(#compdef wirefarm
local -a found
found=(${(f)"$(${~words[1]} complete -- "${(@)words[2,CURRENT]}" 2>/dev/null)"})
if (( $#found )); then compadd -a found; else _files; fi
)script"}};

Words split(const std::string& text, char separator) {
  Words words;
  std::istringstream stream(text);
  for (std::string word; std::getline(stream, word, separator);) words.push_back(word);
  return words;
}

// What has been typed, less the word under the cursor.
struct Line {
  std::string path;  // The command so far.
  const Command* command = nullptr;
  std::vector<Argument> arguments = global_options();
  std::size_t positionals = 0;
  std::optional<Argument> awaiting_value;

  void take(const std::string& word) {
    if (std::exchange(awaiting_value, std::nullopt)) return;
    if (word.starts_with('-')) return take_option(word);
    if (command != nullptr) return void(++positionals);
    path += word;
    const auto found = std::ranges::find(commands(), path, &Command::name);
    if (found == commands().end() || found->run == nullptr) return void(path += ' ');
    command = &*found;
    arguments.insert(arguments.end(), found->arguments.begin(), found->arguments.end());
  }

  void take_option(const std::string& word) {
    for (const Argument& argument : arguments) {
      const bool named = std::ranges::count(split(argument.name, ','), word) > 0;
      if (named && argument.arity != Argument::Arity::flag) awaiting_value = argument;
    }
  }
};

// "real|manual|RATE" offers its words in lower case.
Words values_of(const Argument& argument, const std::string& command) {
  if (argument.name == "MODEL") return names_in(Catalogue::built_in().models());
  if (argument.name == "SHELL") return names_in(shells);
  if (argument.name == "STATE") return {"on", "off", "cycle"};
  if (argument.name == "KIND")
    return command == "bus add" ? names_in(Catalogue::built_in().bus_kinds())
                                : names_in(fault_kinds());
  Words words = split(argument.placeholder, '|');
  std::erase_if(words, [](const std::string& word) { return word != to_lower(word); });
  return words;
}

Words candidates(const Line& line, bool option_wanted) {
  if (line.awaiting_value) return values_of(*line.awaiting_value, line.path);
  Words words{"--help"};
  std::size_t position = 0;
  for (const Argument& argument : line.arguments) {
    if (argument.is_option()) {
      words.push_back(argument.key());
    } else if (!option_wanted && position++ == line.positionals) {
      return values_of(argument, line.path);
    }
  }
  if (option_wanted) return words;
  words.clear();
  for (const Command& command : commands()) {
    if (line.command == nullptr && command.name.starts_with(line.path) &&
        command.name.find(' ', line.path.size()) == std::string::npos) {
      words.push_back(command.name.substr(line.path.size()));
    }
  }
  return words;
}

int complete(const Invocation& invocation) {
  const Words& words = invocation.list("WORD");
  const std::string partial = invocation.get("WORD");
  Line line;
  for (std::size_t index = 0; index + 1 < words.size(); ++index) {
    if (words[index] == "--") return 0;  // The rest is another program's.
    line.take(words[index]);
  }
  for (const std::string& word : candidates(line, partial.starts_with('-'))) {
    if (word.starts_with(partial)) std::cout << word << '\n';
  }
  return 0;
}

int print_script(const Invocation& invocation) {
  std::cout << *invocation.parsed(
      "SHELL", [](const std::string& name) { return resolve_name(shells, "shell", name).script; });
  return 0;
}

}  // namespace

std::vector<Command> shell_commands() {
  return {
      {"manual", "Print the manual page, as roff", {}, {"manual | man -l -"}, print_manual},
      {"completion",
       "Print a shell's completion script",
       {required("SHELL", "bash or zsh")},
       {"completion bash > ~/.local/share/bash-completion/completions/wirefarm"},
       print_script},
      {"complete",
       "List what the last word could become, for the completion scripts",
       {repeated("WORD", "", "After --, the command line so far")},
       {"complete -- fault add amp d"},
       complete},
  };
}

}  // namespace wirefarm::cli
