#include "web/guard.hpp"

#include <algorithm>

#include "devices/core/address.hpp"
#include "devices/core/bytes.hpp"
#include "devices/core/text.hpp"
#include "server/control/control.hpp"

namespace wirefarm::web {
namespace {

std::vector<std::string_view> split_list(std::string_view text) {
  std::vector<std::string_view> items;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find(',', start), text.size());
    items.push_back(trim(text.substr(start, end - start)));
    start = end + 1;
  }
  return items;
}

// A browser cannot put a header on a WebSocket, so it offers the token as a subprotocol.
std::string authorization_of(const Request& request) {
  constexpr std::string_view prefix = "bearer.";
  for (const std::string_view offer : split_list(request.subprotocols)) {
    if (!offer.starts_with(prefix)) continue;
    return concat("Bearer ", as_text(from_hex(offer.substr(prefix.size())).value_or(Bytes())));
  }
  return std::string(request.authorization);
}

// No other site can come to be served from an address or from localhost.
bool is_our_name(const std::string& name, const Hosts& hosts) {
  return name.starts_with('[') || parse_ipv4(name) || name == "localhost" ||
         name.ends_with(".localhost") ||
         std::ranges::any_of(hosts, [&](const Glob& host) { return host.matches(name); });
}

// It is https behind a proxy that ends TLS.
bool is_same_origin(const Request& request) {
  const std::string origin = to_lower(request.origin);
  const std::string host = to_lower(request.host);
  return origin == "http://" + host || origin == "https://" + host;
}

}  // namespace

Hosts parse_hosts(std::string_view text) {
  Hosts hosts;
  for (const std::string_view name : split_list(text)) {
    if (name.empty() || name.find_first_of(":/ ") != std::string_view::npos) {
      throw Error(concat(quote(name), " is not a host name, without scheme or port"));
    }
    hosts.emplace_back(name, Glob::Case::ignored);
  }
  return hosts;
}

std::optional<Reply> Guard::check(const Request& request, bool needs_token) const {
  if (!request.origin.empty() && !is_same_origin(request)) {
    return refusal(403, "PERMISSION_DENIED",
                   concat("a page from ", quote(request.origin), " may not use this server"));
  }
  const std::string authorization = authorization_of(request);
  const bool authorised = is_authorised(authorization, token);
  if (needs_token && !authorised) {
    return refusal(401, "UNAUTHENTICATED",
                   authorization.empty() ? "this server needs a token" : "the token is wrong");
  }
  const std::string name = to_lower(request.host.substr(0, request.host.find(':')));
  if ((authorised && !token.empty()) || is_our_name(name, hosts)) return std::nullopt;
  return refusal(403, "PERMISSION_DENIED",
                 concat("this server does not answer to the name ", quote(name),
                        "; allow it with --http-hosts or WIREFARM_HTTP_HOSTS"));
}

}  // namespace wirefarm::web
