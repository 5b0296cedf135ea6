#pragma once

#include "server/transport/url.hpp"

namespace wirefarm {

// Where a proxy's hardware is. Each has one spelling, which is the one that is checked and used.
struct UpstreamAddress {
  Scheme scheme = Scheme::pty;  // That stands for any terminal.
  std::string place;            // A path, or a host without brackets.
  std::uint16_t port = 0;

  bool is_terminal() const { return scheme == Scheme::pty; }
  bool has_serial_line() const { return is_terminal() || scheme == Scheme::rfc2217; }
  bool operator==(const UpstreamAddress&) const = default;
};

// These throw Error.
UpstreamAddress parse_upstream(std::string_view text);
std::string to_string(const UpstreamAddress& address);

// For patterns, which are written as addresses are. A path has no port.
struct UpstreamParts {
  Scheme scheme;
  std::string_view place;
  std::string_view port;
};
UpstreamParts split_upstream(std::string_view text);
std::string canonical_host(std::string_view host);

}  // namespace wirefarm
