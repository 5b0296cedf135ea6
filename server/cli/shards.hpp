// What shards cannot do for themselves, because none of them knows of the others.
#pragma once

#include <set>

#include "server/cli/servers.hpp"

namespace wirefarm::cli {

// Of devices and buses alike.
std::set<std::string> names_matching(Servers& servers, const std::string& selector);

// The one device or bus that a selector picks, and its server. Throws Error.
struct Located {
  std::string name;
  Client& server;
};
Located locate_one(Servers& servers, const std::string& selector);

// Refuses what one server with the whole fleet would refuse, and links between shards. Throws
// Error.
void check_across_shards(Servers& servers, const Message& request);

// What to say when no shard found what a request needs. `refusals` has one from each, in order.
Error explain_missing(Servers& servers, const Message& request, const std::vector<Error>& refusals);

// Sorts lists that were joined end to end, and makes one row of what every shard has a part of.
void tidy_merged(Message& response);

}  // namespace wirefarm::cli
