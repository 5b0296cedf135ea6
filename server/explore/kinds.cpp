#include "server/explore/kinds.hpp"

namespace wirefarm::explore {
namespace {

using namespace std::chrono_literals;
using Aim = Kind::Aim;
using Variants = Kind::Variants;

constexpr std::size_t short_frame = 16;

bool always(const Site& /*site*/) { return true; }
bool never(const Site& /*site*/) { return false; }
bool on_endpoint(const Site& site) { return !site.scheme.empty(); }
bool on_device(const Site& site) { return !site.description.is_bus; }
bool by_datagram(const Site& site) { return site.scheme == "udp"; }
bool by_stream(const Site& site) { return !by_datagram(site); }
bool by_socket(const Site& site) { return site.scheme == "tcp" || site.scheme == "rfc2217"; }

// TCP delivers bytes whole or not at all, unless a serial line lies behind it.
bool can_garble(const Site& site) { return site.is_serial() || !by_socket(site); }
bool on_line(const Site& site) { return can_garble(site) && by_stream(site); }

bool writes_memory(const Site& site) {
  return site.direction == "to_device" && !site.description.model.memories().empty();
}

std::string text_of(Duration time) {
  return format_duration(std::chrono::ceil<std::chrono::duration<int, std::centi>>(time));
}

// A time by the gateway's clock, on the farm's.
Duration real(const Aim& aim, Duration time) {
  return std::chrono::duration_cast<Duration>(time * aim.pace.clock_rate);
}

Duration just_past(const Aim& aim, Duration time) { return time + time / 20 + real(aim, 30ms); }

// Places in a frame from `first` on. The end of the data tells most, and is near the frame's end.
std::vector<std::int64_t> places(std::size_t size, std::int64_t first) {
  const auto end = static_cast<std::int64_t>(size);
  std::vector<std::int64_t> wanted{end - 3, end - 2, end / 2, end - 4, first, end - 1};
  for (std::int64_t each = first; size <= short_frame && each < end; ++each) wanted.push_back(each);
  std::vector<std::int64_t> distinct;
  for (const std::int64_t place : wanted) {
    if (place >= first && place < end && std::ranges::count(distinct, place) == 0)
      distinct.push_back(place);
  }
  return distinct;
}

Variants plain(const Aim& /*aim*/) { return {{}}; }
Variants brief(const Aim& aim) { return {{{"time", text_of(real(aim, 200ms))}}}; }

// Long enough that the first retry is lost too.
Variants outlasting(const Aim& aim) {
  return {{{"time", text_of(just_past(aim, aim.pace.gateway_timeout * 6 / 5))}}};
}

Variants delays(const Aim& aim) {
  Variants variants{{{"time", text_of(just_past(aim, aim.pace.gateway_timeout))}}};
  const NamedValues by_datasheet{{"time", text_of(just_past(aim, aim.site.answer_timeout))}};
  if (aim.site.answer_timeout > Duration::zero() && by_datasheet != variants[0])
    variants.push_back(by_datasheet);
  return variants;
}

// The lowest bit leaves a digit a digit, and the highest leaves no text.
Variants flips(const Aim& aim) {
  Variants variants;
  for (const std::int64_t place : places(aim.size, 0)) variants.push_back({{"offset", place}});
  if (variants.empty()) return variants;
  NamedValues high = variants[0];
  high["mask"] = std::int64_t{0x80};
  variants.insert(variants.begin() + 1, high);
  return variants;
}

Variants cuts(const Aim& aim) {
  Variants variants;
  for (const std::int64_t place : places(aim.size, 1)) variants.push_back({{"keep", place}});
  return variants;
}

Variants pieces(const Aim& aim) {
  Variants variants;
  for (const std::int64_t place : places(aim.size, 1)) {
    const bool are_many = aim.size > short_frame * place;
    variants.push_back(
        {{"size", place}, {"gap", format_duration(real(aim, are_many ? 1ms : 20ms))}});
  }
  return variants;
}

// A line that is switched or disturbed tends to give these.
Variants noises(const Aim& /*aim*/) {
  return {{{"data", "FF00"}}, {{"data", "00"}, {"where", "after"}}};
}

const std::vector<Kind>& common_kinds() {
  static const std::vector<Kind> kinds{
      {"drop", "a lost frame", 0, 2, on_endpoint, always, plain},
      {"split", "a frame in pieces", 0, 5, on_endpoint, by_stream, pieces},
      {"delay", "a late frame", 1, 3, on_endpoint, always, delays},
      {"corrupt", "a damaged frame", 1, 4, on_endpoint, can_garble, flips},
      {"truncate", "a lost frame", 1, 4, on_endpoint, can_garble, cuts},
      {"noise", "noise", 1, 4, on_endpoint, on_line, noises},
      {"disconnect", "a lost connection", 1, 3, on_endpoint, by_stream, plain},
      {"reboot", "a power cut", 1, 2, on_device, always, brief},
      {"torn_write", "a power cut", 1, 1, writes_memory, always, brief},
      {"write_failure", "a failed write", 2, 2, writes_memory, always, plain},
      {"duplicate", "an extra frame", 1, 6, on_endpoint, by_datagram, plain},
      {"reorder", "a late frame", 4, 7, on_endpoint, by_datagram, plain},
      {"unplug", "a lost connection", 3, 5, on_endpoint, always, brief},
      {"reset", "a lost connection", 3, 5, on_endpoint, by_socket, plain},
      {"hang", "a lost frame", 5, 3, on_device, always, outlasting},
      {"throttle", "a frame in pieces", 5, 7, on_endpoint, by_stream, plain},
      {"blackhole", "a lost frame", 6, 7, on_endpoint, always, outlasting},
      {"refuse", "a lost connection", 6, 7, on_endpoint, by_stream, brief},
      // Set off by one frame, a flap is an unplug. No frame tells of bits that rot.
      {"flap", "a lost connection", 7, 7, on_endpoint, never, brief},
      {"bit_rot", "a damaged memory", 7, 7, writes_memory, never, plain},
      {"stuck_bits", "a damaged memory", 7, 7, writes_memory, never, plain},
  };
  return kinds;
}

// One that would last for ever gets an end.
Kind own_kind(const v1::OperationSpec& fault) {
  const bool is_endless = std::ranges::any_of(fault.parameters(), [](const v1::ValueSpec& spec) {
    return spec.name() == "time" &&
           parse_duration(spec.initial().string_value()) == Duration::zero();
  });
  const auto is_request = [](const Site& site) { return site.direction == "to_device"; };
  return {fault.name(), fault.name(), 2, 2, is_request, always, is_endless ? brief : plain};
}

}  // namespace

std::vector<Kind> kinds_for(const Site& site) {
  std::vector<Kind> kinds = common_kinds();
  std::ranges::transform(site.description.model.faults(), std::back_inserter(kinds), own_kind);
  return kinds;
}

std::string trouble_of(const std::string& kind) {
  const auto found = std::ranges::find(common_kinds(), kind, &Kind::name);
  return found != common_kinds().end() ? found->trouble : kind;
}

}  // namespace wirefarm::explore
