// How a command learns where a farm's endpoints are.
#pragma once

#include "server/explore/calls.hpp"
#include "server/explore/process.hpp"

namespace wirefarm::explore {

class Addresses {
 public:
  Addresses(Client& client, const std::string& folder);  // Throws Error.

  // Such as WIREFARM_AMP_TCP and WIREFARM_AMP_TCP_PORT.
  const Variables& variables() const { return variables_; }

  // Replaces such as {amp}, {amp/tcp} and {amp/tcp:port}.
  Words fill_in(Words command) const;

 private:
  void add(const v1::Endpoint& endpoint, const std::string& part, const std::string& value);

  Variables variables_;
  Variables placeholders_;
};

// "pty", "tcp", "udp" or "rfc2217", from an endpoint's id. Empty for a link or a place on a bus.
std::string scheme_in(const std::string& endpoint);

}  // namespace wirefarm::explore
