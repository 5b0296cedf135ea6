#include "server/explore/addresses.hpp"

#include <boost/algorithm/string/replace.hpp>
#include <re2/re2.h>

namespace wirefarm::explore {
namespace {

// The kernel limits the size of an environment.
constexpr std::size_t max_variables = 4000;

std::string variable_for(std::string text) {
  for (char& letter : text)
    letter = std::isalnum(letter) != 0 ? static_cast<char>(std::toupper(letter)) : '_';
  return "WIREFARM_" + text;
}

}  // namespace

Addresses::Addresses(Client& client, const std::string& folder)
    : variables_{{"WIREFARM_SERVER", client.address()}, {"WIREFARM_RUN_DIR", folder}},
      placeholders_{{"{run-dir}", folder}} {
  const std::string server = client.address().substr(0, client.address().rfind(':'));
  const auto listed = list_all<v1::ListEndpointsResponse, v1::ListEndpointsRequest>(client);
  for (const v1::Endpoint& endpoint : listed.endpoints()) {
    static const RE2 on_network(R"((\w+)://(.*):(\d+))");
    std::string scheme;
    std::string host;
    std::string port;
    if (!RE2::FullMatch(endpoint.url(), on_network, &scheme, &host, &port) || scheme == "pty") {
      add(endpoint, "", endpoint.url().substr(endpoint.url().find("://") + 3));
      continue;
    }
    if (host == "0.0.0.0" || host == "[::]") host = server;
    add(endpoint, "", (scheme == "rfc2217" ? "rfc2217://" : "") + host + ':' + port);
    add(endpoint, ":host", host.starts_with('[') ? host.substr(1, host.size() - 2) : host);
    add(endpoint, ":port", port);
  }
}

Words Addresses::fill_in(Words command) const {
  for (std::string& word : command) {
    if (word.find('{') == word.npos) continue;
    for (const auto& [placeholder, value] : placeholders_)
      boost::replace_all(word, placeholder, value);
  }
  return command;
}

void Addresses::add(const v1::Endpoint& endpoint, const std::string& part,
                    const std::string& value) {
  if (variables_.size() < max_variables)
    variables_.emplace(variable_for(endpoint.id() + part), value);
  placeholders_.emplace('{' + endpoint.id() + part + '}', value);
  placeholders_.emplace('{' + endpoint.owner() + part + '}', value);
}

std::string scheme_in(const std::string& endpoint) {
  static const RE2 form(R"(.*[/.](pty|tcp|udp|rfc2217)(?:\.\d+)?)");
  std::string scheme;
  RE2::FullMatch(endpoint, form, &scheme);
  return scheme;
}

}  // namespace wirefarm::explore
