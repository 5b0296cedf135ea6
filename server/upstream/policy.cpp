#include "server/upstream/policy.hpp"

#include <algorithm>

#include <fnmatch.h>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

enum class HostKind { ipv4, ipv6, name };

HostKind kind_of(const std::string& host) {
  if (host.find(':') != host.npos) return HostKind::ipv6;
  return host.find_first_not_of("0123456789.*?[]!-") == host.npos ? HostKind::ipv4 : HostKind::name;
}

bool fits(const std::string& pattern, const std::string& text) {
  return fnmatch(pattern.c_str(), text.c_str(), FNM_PATHNAME | FNM_NOESCAPE) == 0;
}

// Wildcards stop at a slash.
std::string as_path(std::string host) {
  std::ranges::replace(host, '.', '/');
  std::ranges::replace(host, ':', '/');
  return host;
}

bool host_fits(const std::string& pattern, const std::string& host) {
  if (pattern == "*") return true;
  return kind_of(pattern) == kind_of(host) && fits(as_path(pattern), as_path(host));
}

}  // namespace

UpstreamPattern::UpstreamPattern(std::string_view text) {
  const auto [scheme, place, port] = split_upstream(text);
  const bool is_ipv6 = scheme != Scheme::pty && place.find(':') != place.npos &&
                       place.starts_with('[') && place.ends_with(']');
  const std::string_view bare = is_ipv6 ? place.substr(1, place.size() - 2) : place;
  has_wildcard_ = bare.find_first_of("*?[") != bare.npos;
  scheme_ = scheme;
  place_ = scheme == Scheme::pty ? std::string(place)
           : has_wildcard_       ? to_lower(bare)
                                 : canonical_host(place);
  port_ = port;
  if (port.find_first_not_of("0123456789*?[]!-") != port.npos)
    throw Error(quote(port) + " is not a port number, or a pattern for one");
}

bool UpstreamPattern::matches(const UpstreamAddress& address) const {
  if (address.scheme != scheme_) return false;
  if (address.is_terminal()) return fits(place_, address.place);
  return host_fits(place_, address.place) && fits(port_, std::to_string(address.port));
}

void UpstreamPolicy::check(const UpstreamAddress& address) const {
  if (std::ranges::count(trusted, address) > 0 || has_pattern_for(address)) return;
  throw Error(Refusal::precondition,
              fmt::format("{} is not allowed: the server's fleet file does not name it, and it "
                          "matches no --allow-upstream",
                          to_string(address)));
}

void UpstreamPolicy::check_target(const UpstreamAddress& address,
                                  const std::string& real_path) const {
  const auto names_it = [&](const UpstreamPattern& pattern) {
    return !pattern.has_wildcard() && pattern.matches(address);
  };
  if (std::ranges::count(trusted, address) > 0 || std::ranges::any_of(patterns, names_it) ||
      has_pattern_for({Scheme::pty, real_path}))
    return;
  throw Error(Refusal::precondition,
              fmt::format("{} is not allowed: it leads to {}, which matches no --allow-upstream",
                          address.place, printable(real_path)));
}

bool UpstreamPolicy::has_pattern_for(const UpstreamAddress& address) const {
  return std::ranges::any_of(patterns, [&](const auto& each) { return each.matches(address); });
}

}  // namespace wirefarm
