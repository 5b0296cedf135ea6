// Who may ask. Any web page can make a browser send requests to localhost: directly, which Origin
// gives away, or by pointing a name of its own at 127.0.0.1, which Host gives away.
#pragma once

#include <optional>
#include <vector>

#include "server/journal/selector.hpp"
#include "web/reply.hpp"

namespace wirefarm::web {

// What matters of a request's first line and headers.
struct Request {
  std::string_view method;
  std::string_view path;
  std::string_view host;
  std::string_view origin;
  std::string_view authorization;
  std::string subprotocols;  // Joined by commas.
  bool websocket = false;

  // Takes the path from a request's target, and the host too if it is a whole URL (RFC
  // 9112, 3.2.2).
  void set_target(std::string_view target);

  bool offers(std::string_view subprotocol) const;
};

using Hosts = std::vector<Glob>;

// Names or globs, joined by commas. Throws Error.
Hosts parse_hosts(std::string_view text);

using Origins = std::vector<std::string>;

// URLs without a path, joined by commas. They come back as a browser writes them. Throws Error.
Origins parse_origins(std::string_view text);

struct Guard {
  std::string token;  // Empty asks for none.
  Hosts hosts;        // Besides localhost and IP addresses.
  Origins origins;    // Where a proxy serves the page. Their host names are answered to as well.

  // The refusal, if there is one.
  std::optional<Reply> check(const Request& request, bool needs_token) const;
};

}  // namespace wirefarm::web
