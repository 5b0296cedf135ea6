#pragma once

#include <deque>

#include "server/cli/command.hpp"
#include "server/rpc/client.hpp"

namespace wirefarm::cli {

std::vector<std::string> server_addresses(const Invocation& invocation);
ClientOptions client_options(const Invocation& invocation);

// The server that the user named, or the shards of one fleet, made to look like one.
class Servers {
 public:
  explicit Servers(const Invocation& invocation);

  std::deque<Client>& all() { return clients_; }

  // Throws UsageError, naming `what`, if there are several.
  Client& only(std::string_view what);

  // Asks them all, page by page. Lists are joined and counts added up. It is enough that one of
  // them has the target.
  template <class Response>
  Response call(const Message& request, bool first_only = false) {
    Response response;
    gather(request, response, first_only);
    return response;
  }

  // Stops at the first server that has what the request refers to.
  template <class Response>
  Response call_one(const Message& request) {
    return call<Response>(request, true);
  }

  // Runs `work` for all of them at once, and throws the first error. When one returns true or
  // throws, the calls of the others are cancelled.
  void in_parallel(const std::function<bool(Client&)>& work);

 private:
  void gather(const Message& request, Message& response, bool first_only);

  std::deque<Client> clients_;
};

}  // namespace wirefarm::cli
