// What the built-in driver does with the packets that it receives.
#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "devices/arcnet/packet.hpp"
#include "devices/core/values.hpp"

namespace wirefarm::arcnet {

struct Application {
  std::string_view name;
  bool receives = true;

  // Optional. Gives the packet to send back, if any.
  std::optional<Packet> (*answer)(const Packet& packet, const Values& properties) = nullptr;
};

std::span<const Application> applications();

}  // namespace wirefarm::arcnet
