#include "devices/bus/lan.hpp"

#include <bit>

#include "devices/bus/bus.hpp"
#include "devices/core/error.hpp"
#include "devices/core/text.hpp"
#include "devices/ip71x/decode.hpp"

namespace wirefarm::lan {
namespace {

Ipv4 to_ipv4(std::uint32_t number) {
  const auto byte = [number](int shift) { return static_cast<std::uint8_t>(number >> shift); };
  return {byte(24), byte(16), byte(8), byte(0)};
}

std::string canonical_subnet(std::string_view text) {
  const Subnet subnet = Subnet::parse(text);
  return fmt::format("{}/{}", format_ipv4(subnet.host(0)), std::popcount(subnet.mask));
}

Host& host_of(Member& member) { return static_cast<Host&>(member.device()); }

class Lan final : public Bus, Segment {
 public:
  const Protocol& protocol(PortId /*port*/) const override {
    return members_.empty() ? raw_bytes : members_.front()->device().protocol(0);
  }

  std::optional<LineSettings> line(PortId /*port*/) const override { return std::nullopt; }

  void on_join(Member& member) override {
    members_.push_back(&member);
    host_of(member).on_plugged(this);
  }

  void on_leave(Member& member) override {
    std::erase(members_, &member);
    host_of(member).on_plugged(nullptr);
  }

  void on_frame(PortId /*port*/, const Frame& frame) override {
    Frame broadcast = frame;
    broadcast.broadcast = true;
    for (Member* member : std::vector(members_)) member->hear(broadcast, false);
  }

 private:
  std::optional<std::string> holder_of(const Ipv4& ip) const override {
    for (Member* member : members_) {
      if (host_of(*member).ip() == ip) return member->name();
    }
    return std::nullopt;
  }

  std::vector<Member*> members_;
};

}  // namespace

Subnet Subnet::parse(std::string_view text) {
  text = trim(text);
  const auto slash = text.find('/');
  const auto ip = parse_ipv4(text.substr(0, slash));
  const auto bits = slash == text.npos ? std::nullopt : parse_integer(text.substr(slash + 1));
  if (!ip || !bits || *bits < 8 || *bits > 30) {
    throw Error(
        fmt::format("{} is not a subnet such as 127.0.7.0/24, from /8 to /30", quote(text)));
  }
  std::uint32_t number = 0;
  for (const std::uint8_t byte : *ip) number = number << 8 | byte;
  const std::uint32_t mask = UINT32_MAX << (32 - *bits);
  return {number & mask, mask};
}

Ipv4 Subnet::host(std::uint32_t number) const { return to_ipv4(network | number); }
Ipv4 Subnet::netmask() const { return to_ipv4(mask); }

Model model() {
  ValueSpec subnet = text_value(subnet_property, "The addresses to give out.", "127.0.7.0/24", 32);
  subnet.canonical = canonical_subnet;
  ValueSpec port =
      integer_value(port_property, "The UDP port; 0 picks a free one.", 65533, 0, 65535);
  ValueSpec tcp = boolean_value(tcp_property, "Each module also takes TCP at its address.", false);
  subnet.access = port.access = tcp.access = Access::at_creation;
  return {
      .name = "lan",
      .summary = "An Ethernet segment: an address for each module, and broadcasts to all",
      .ports = {{"broadcast", "Datagrams for every module."}},
      .properties = {subnet, port, tcp},
      .commands = ip71x::frame_names(),
      .fields = ip71x::field_names(),
      .bus = BusSpec{.member_models = {"ip71x"}, .max_members = SIZE_MAX},
      .create = [](Context&) -> std::unique_ptr<Device> { return std::make_unique<Lan>(); },
  };
}

}  // namespace wirefarm::lan
