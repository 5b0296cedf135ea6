// A small BACnet device (ASHRAE 135): it answers Who-Is, and ReadProperty on its Device object and
// its Analog Values.
#pragma once

#include <array>
#include <optional>

#include "devices/arcnet/packet.hpp"

namespace wirefarm::arcnet::bacnet {

inline constexpr std::uint32_t any_instance = 4194303;
inline constexpr std::size_t analog_value_count = 4;

struct Objects {
  std::uint32_t instance = 0;
  std::uint32_t vendor = 0;
  std::array<float, analog_value_count> analog_values{};  // Instances 1 and up.
};

// The packet to send back, if any. Takes any bytes at all.
std::optional<Packet> answer(const Packet& request, const Objects& objects);

}  // namespace wirefarm::arcnet::bacnet
