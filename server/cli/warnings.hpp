// What is allowed but looks like a mistake: printed, or with --strict refused.
#pragma once

#include "server/cli/servers.hpp"
#include "server/files/document.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm::cli {

using WarningMessages = google::protobuf::RepeatedPtrField<v1::Warning>;

Argument strict_flag();

// Prints each text once, on standard error. With --strict it throws the first instead.
void warn(const Invocation& invocation, const std::vector<Error>& warnings);

// Puts a file and line in front of what a server says.
using Locator = std::function<Error(const Error&)>;

std::vector<Error> read_warnings(const WarningMessages& messages,
                                 const Locator& locate = std::identity());

// For a request whose `field` is what the document has at `path`.
Locator locator(const Document& document, std::string field, std::string path);

// A strict request has been refused already, so what comes back is only printed.
template <class Response>
Response call_and_warn(Servers& servers, const Message& request, const Locator& locate) {
  try {
    auto response = servers.call<Response>(request);
    warn({}, read_warnings(response.warnings(), locate));
    return response;
  } catch (const Error& error) {
    throw locate(error);
  }
}

// Warns of what every one of the servers doubts.
void check_filter(const Invocation& invocation, Servers& servers, const v1::JournalFilter& filter);

}  // namespace wirefarm::cli
