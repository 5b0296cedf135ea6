// An Ethernet segment. Each member has a socket of its own, which the server keeps; what the bus
// itself carries is broadcasts.
#pragma once

#include "devices/core/model.hpp"

namespace wirefarm::lan {

// A bus that declares the first of these properties is an IP network, and has the others too.
inline constexpr const char* subnet_property = "subnet";
inline constexpr const char* port_property = "port";
inline constexpr const char* tcp_property = "tcp";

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

// What a member may ask of the bus.
class Segment {
 public:
  // The name of a member that has power and this address.
  virtual std::optional<std::string> holder_of(const Ipv4& ip) const = 0;

 protected:
  ~Segment() = default;
};

// What the device of every member is.
class Host : public Device {
 public:
  virtual Ipv4 ip() const = 0;

  // With the segment on joining the bus, and with nothing on leaving it.
  virtual void on_plugged(const Segment* segment) = 0;
};

Model model();

}  // namespace wirefarm::lan
