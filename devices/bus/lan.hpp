// An Ethernet segment. Each member has a socket of its own, which the server keeps; what the bus
// itself carries is broadcasts.
#pragma once

#include "devices/core/model.hpp"

namespace wirefarm::lan {

struct Subnet {
  std::uint32_t network = 0;
  std::uint32_t mask = 0;

  // Takes "127.0.7.0/24". Throws Error.
  static Subnet parse(std::string_view text);

  // Addresses that a device can have, numbered from 1.
  std::uint32_t host_count() const { return ~mask - 1; }
  Ipv4 host(std::uint32_t number) const;
  Ipv4 broadcast() const { return host(~mask); }
  Ipv4 netmask() const;
};

Model model();

}  // namespace wirefarm::lan
