#include "server/fleet/numbering.hpp"

#include "server/unit/lan.hpp"

namespace wirefarm {

std::optional<Numbering> numbering_of(const Blueprint& bus, const Blueprint& member) {
  if (const auto lan = Lan::of(&bus)) {
    return Numbering{
        member.model->network.value().ip_property, lan->subnet().host_count(),
        [lan](std::uint32_t number) { return format_ipv4(lan->subnet().host(number)); },
        [lan](const Value& ip) {
          return lan->can_give_out(parse_ipv4(std::get<std::string>(ip)).value());
        }};
  }
  // Where a model uses the name for a number that it calls, its own has "own_" in front.
  const std::string& name = bus.model->bus->numbered_property;
  const ValueSpec* spec = member.schema().find("own_" + name);
  if (spec == nullptr) spec = member.schema().find(name);
  if (spec == nullptr) return std::nullopt;
  return Numbering{spec->name, static_cast<std::uint32_t>(std::min<double>(spec->max, INT32_MAX)),
                   [](std::uint32_t number) { return std::int64_t{number}; },
                   [](const Value& /*value*/) { return true; }};
}

}  // namespace wirefarm
