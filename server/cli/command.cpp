#include "server/cli/command.hpp"

#include <algorithm>

#include "devices/core/text.hpp"

namespace wirefarm::cli {

const std::vector<std::string>& Invocation::list(const std::string& key) const {
  static const std::vector<std::string> none;
  const auto found = values.find(key);
  return found == values.end() ? none : found->second;
}

std::vector<std::pair<std::string, std::string>> Invocation::pairs(const std::string& key) const {
  std::vector<std::pair<std::string, std::string>> pairs;
  for (const std::string& word : list(key)) {
    const auto equals = word.find('=');
    if (equals == 0 || equals == word.npos) throw UsageError(quote(word) + " is not KEY=VALUE");
    pairs.emplace_back(word.substr(0, equals), word.substr(equals + 1));
  }
  return pairs;
}

std::optional<std::uint32_t> Invocation::number(const std::string& key) const {
  return parsed(key, [](const std::string& text) {
    const auto number = parse_integer(text);
    if (!number || *number < 0 || *number > UINT32_MAX)
      throw Error(quote(text) + " is not a whole number from 0 up");
    return static_cast<std::uint32_t>(*number);
  });
}

const std::vector<Command>& commands() {
  static const std::vector<Command> all = [] {
    std::vector<Command> joined;
    for (const auto table : {
             serve_commands,
             catalogue_commands,
             model_commands,
             import_commands,
             fleet_commands,
             device_commands,
             book_commands,
             script_commands,
             journal_commands,
             record_commands,
             verify_commands,
             explore_commands,
             bridge_commands,
             shell_commands,
         }) {
      std::ranges::move(table(), std::back_inserter(joined));
    }
    return joined;
  }();
  return all;
}

const std::vector<Argument>& global_options() {
  static const std::vector<Argument> all{
      option("--server", "ADDR[,ADDR..]",
             "The server, or all the shards of a fleet; default 127.0.0.1:50051",
             "WIREFARM_SERVER"),
      option("--tls-ca", "FILE", "Use TLS, and trust the certificates in this PEM file",
             "WIREFARM_TLS_CA"),
      option("--patience", "DURATION", "Give up on a server that is silent this long; default 30s",
             "WIREFARM_PATIENCE"),
      flag("--json", "Print JSON instead of tables"),
  };
  return all;
}

}  // namespace wirefarm::cli
