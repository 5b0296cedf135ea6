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
    return fmt::format("Bearer {}",
                       as_text(from_hex(offer.substr(prefix.size())).value_or(Bytes())));
  }
  return std::string(request.authorization);
}

// What follows "http://" or "https://".
std::optional<std::string_view> without_scheme(std::string_view url) {
  for (const std::string_view scheme : {"http://", "https://"}) {
    if (to_lower(url.substr(0, scheme.size())) == scheme) return url.substr(scheme.size());
  }
  return std::nullopt;
}

std::string without_port(std::string_view host) { return to_lower(host.substr(0, host.find(':'))); }

// No other site can come to be served from an address or from localhost.
bool is_our_name(const std::string& name, const Guard& guard) {
  return name.starts_with('[') || parse_ipv4(name) || name == "localhost" ||
         name.ends_with(".localhost") ||
         std::ranges::any_of(guard.hosts, [&](const Glob& host) { return host.matches(name); }) ||
         std::ranges::any_of(guard.origins, [&](const std::string& origin) {
           return without_port(without_scheme(origin).value_or("")) == name;
         });
}

// It is https behind a proxy that ends TLS.
bool is_our_origin(const Request& request, const Origins& origins) {
  const std::string origin = to_lower(request.origin);
  return without_scheme(origin) == to_lower(request.host) ||
         std::ranges::count(origins, origin) > 0;
}

}  // namespace

void Request::set_target(std::string_view target) {
  path = target.substr(0, target.find('?'));
  const auto rest = without_scheme(path);
  if (!rest) return;
  host = rest->substr(0, rest->find('/'));
  path = host.size() < rest->size() ? rest->substr(host.size()) : "/";
}

bool Request::offers(std::string_view subprotocol) const {
  return std::ranges::count(split_list(subprotocols), subprotocol) > 0;
}

Hosts parse_hosts(std::string_view text) {
  Hosts hosts;
  for (const std::string_view name : split_list(text)) {
    if (name.empty() || name.find_first_of(":/ ") != std::string_view::npos) {
      throw Error(fmt::format("{} is not a host name, without scheme or port", quote(name)));
    }
    hosts.emplace_back(name, Glob::Case::ignored);
  }
  return hosts;
}

Origins parse_origins(std::string_view text) {
  Origins origins;
  for (const std::string_view url : split_list(text)) {
    std::string origin = to_lower(url.substr(0, url.size() - (url.ends_with('/') ? 1 : 0)));
    const std::string_view host = without_scheme(origin).value_or("");
    if (host.empty() || host.find_first_of("/?#@* ") != std::string_view::npos)
      throw Error(fmt::format("{} is not an origin such as https://farm.example:8443", quote(url)));
    if (origin.ends_with(origin.starts_with("https") ? ":443" : ":80"))
      origin.erase(origin.rfind(':'));
    origins.push_back(std::move(origin));
  }
  return origins;
}

std::optional<Reply> Guard::check(const Request& request, bool needs_token) const {
  if (!request.origin.empty() && !is_our_origin(request, origins)) {
    return refusal(403, "PERMISSION_DENIED",
                   fmt::format("a page from {} may not use this server. If that is your proxy, "
                               "allow it with --http-origins or WIREFARM_HTTP_ORIGINS",
                               quote(request.origin)));
  }
  const std::string authorization = authorization_of(request);
  const bool authorised = is_authorised(authorization, token);
  if (needs_token && !authorised) {
    return refusal(401, "UNAUTHENTICATED",
                   authorization.empty() ? "this server needs a token" : "the token is wrong");
  }
  const std::string name = without_port(request.host);
  if ((authorised && !token.empty()) || is_our_name(name, *this)) return std::nullopt;
  return refusal(403, "PERMISSION_DENIED",
                 fmt::format("this server does not answer to the name {}; allow it with "
                             "--http-hosts or WIREFARM_HTTP_HOSTS",
                             quote(name)));
}

}  // namespace wirefarm::web
