#include "server/cli/warnings.hpp"

#include <algorithm>
#include <iostream>
#include <set>

#include "devices/core/text.hpp"

namespace wirefarm::cli {

Argument strict_flag() {
  return flag("--strict", "Refuse what would get a warning, such as a misspelt command",
              "WIREFARM_STRICT");
}

void warn(const Invocation& invocation, const std::vector<Error>& warnings) {
  std::set<std::string_view> printed;
  for (const Error& warning : warnings) {
    if (invocation.has("--strict")) throw Error(warning);
    if (printed.insert(warning.what()).second)
      std::cerr << "wirefarm: warning: " << printable(warning.what()) << '\n';
  }
}

std::vector<Error> read_warnings(const WarningMessages& messages, const Locator& locate) {
  std::vector<Error> warnings;
  for (const v1::Warning& message : messages)
    warnings.push_back(locate({Refusal::invalid, message.text(), message.field()}));
  return warnings;
}

Locator locator(const Document& document, std::string field, std::string path) {
  return [&document, field = std::move(field), path = std::move(path)](const Error& error) {
    if (!error.field().starts_with(field)) return error;
    return document.locate(
        {error.refusal(), error.what(), path + error.field().substr(field.size())});
  };
}

void check_filter(const Invocation& invocation, Servers& servers, const v1::JournalFilter& filter) {
  v1::CheckFilterRequest request;
  *request.mutable_filter() = filter;
  std::vector<Error> all;
  for (Client& client : servers.all()) {
    std::ranges::move(read_warnings(client.call<v1::CheckFilterResponse>(request).warnings()),
                      std::back_inserter(all));
  }
  std::vector<Error> shared;
  for (const Error& warning : all) {
    if (std::ranges::count(all, warning.field(), &Error::field) == std::ssize(servers.all()) &&
        std::ranges::count(shared, warning.field(), &Error::field) == 0) {
      shared.push_back(warning);
    }
  }
  warn(invocation, shared);
}

}  // namespace wirefarm::cli
