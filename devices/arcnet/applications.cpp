#include "devices/arcnet/applications.hpp"

#include "devices/arcnet/bacnet.hpp"
#include "devices/core/text.hpp"

namespace wirefarm::arcnet {
namespace {

std::optional<Packet> echo(const Packet& packet, const Values& /*properties*/) {
  if (packet.destination == broadcast_id) return std::nullopt;
  return Packet{.destination = packet.source, .data = packet.data};
}

std::optional<Packet> serve_bacnet(const Packet& packet, const Values& properties) {
  const auto* given = std::get_if<std::int64_t>(&properties.get("device_instance"));
  bacnet::Objects objects{
      static_cast<std::uint32_t>(given != nullptr ? *given : properties.integer("node_id")),
      static_cast<std::uint32_t>(properties.integer("vendor_id"))};
  for (std::size_t index = 0; index < bacnet::analog_value_count; ++index) {
    objects.analog_values[index] =
        static_cast<float>(properties.number(fmt::format("analog_value_{}", index + 1)));
  }
  return bacnet::answer(packet, objects);
}

constexpr Application all[] = {
    {.name = "none"},
    {.name = "echo", .answer = echo},
    {.name = "sink"},
    {.name = "full", .receives = false},
    {.name = "bacnet", .answer = serve_bacnet},
};

}  // namespace

std::span<const Application> applications() { return all; }

}  // namespace wirefarm::arcnet
