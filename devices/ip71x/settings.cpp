#include "devices/ip71x/settings.hpp"

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"
#include "devices/ip71x/commands.hpp"
#include "devices/ip71x/findings.hpp"
#include "devices/ip71x/interface.hpp"

namespace wirefarm::ip71x {
namespace {

Ipv4 ip_property(const Values& properties, std::string_view name) {
  return parse_ipv4(properties.text(name)).value();
}

// "IP:PORT", or "IP", which gives port 0.
std::optional<Address> parse_advertise(std::string_view text) {
  const std::size_t colon = text.find(':');
  const auto ip = parse_ipv4(text.substr(0, colon));
  if (!ip) return std::nullopt;
  if (colon == std::string_view::npos) return Address{*ip};
  const auto port = parse_integer(text.substr(colon + 1));
  if (!port || *port < 1 || *port > 0xFFFF) return std::nullopt;
  return Address{*ip, static_cast<std::uint16_t>(*port)};
}

bool is_wildcard(const SocketAddress& address) {
  return address.ip == SocketAddress().ip || address.ipv4() == Ipv4{};
}

// Gateways talk to the address that find reports, so it has to be one that reaches the module.
Address reported_address(const Context& context, const Peer& asker) {
  const Values& properties = context.properties();
  Address address{ip_property(properties, "ip"),
                  static_cast<std::uint16_t>(properties.integer("port"))};
  if (const auto listening = context.listening_address(lan_port)) {
    const SocketAddress& reached = is_wildcard(*listening) ? asker.local : *listening;
    if (!is_wildcard(reached)) address.ip = reached.ipv4().value_or(address.ip);
    address.port = listening->port;
  }
  if (const auto advertised = parse_advertise(properties.text("advertise"))) {
    address.ip = advertised->ip;
    if (advertised->port != 0) address.port = advertised->port;
  }
  return address;
}

}  // namespace

void Address::append_to(Bytes& bytes) const {
  append(bytes, ip);
  append_word(bytes, port);
}

std::string Address::text() const { return fmt::format("{}:{}", format_ipv4(ip), port); }

std::optional<Flaw> Address::find_flaw() const {
  constexpr std::uint8_t first_multicast = 224;
  if (port != 0 && ip[0] != 0 && ip[0] < first_multicast) return std::nullopt;
  return Flaw{finding::unusable_address, fmt::format("the address is {}", text())};
}

Bytes find_parameters(const Context& context, const Peer& asker) {
  const Values& properties = context.properties();
  Bytes parameters = properties.bytes("mac");
  append(parameters, ip_property(properties, "gateway"));
  reported_address(context, asker).append_to(parameters);
  append(parameters, ip_property(properties, "mask"));
  append_word(parameters, properties.integer("interface_mode"));
  append_word(parameters, properties.integer("product_type"));
  if (!properties.boolean("short_find_reply")) {
    parameters.push_back(static_cast<std::uint8_t>(properties.integer("module_model")));
  }
  return parameters;
}

SettingsChange SettingsChange::read(Reader& reader) {
  return {.old_address = Address::read(reader),
          .gateway = reader.ip(),
          .address = Address::read(reader),
          .mask = reader.ip(),
          .mode_word = reader.word(),
          .product_type = reader.word(),
          .permission_code = reader.byte()};
}

std::optional<std::uint16_t> SettingsChange::mode() const {
  if ((mode_word & mode_change_bit) == 0) return std::nullopt;
  return static_cast<std::uint16_t>(mode_word & ~mode_change_bit);
}

std::optional<Flaw> SettingsChange::find_mismatch(const Context& context, const Peer& asker) const {
  if (const Address present = reported_address(context, asker); old_address != present) {
    return Flaw{finding::wrong_old_address,
                fmt::format("the old address is {}, not {}", present.text(), old_address.text())};
  }
  const auto code = static_cast<std::uint8_t>(~context.properties().integer("module_model"));
  if (permission_code == code) return std::nullopt;
  return Flaw{
      finding::wrong_permission_code,
      fmt::format("the code is {}, not {}", format_byte(code), format_byte(permission_code))};
}

std::optional<Flaw> SettingsChange::find_flaw() const {
  if (!mode() || interface_of(mode_word)) return address.find_flaw();
  return Flaw{finding::reserved_mode, fmt::format("the mode is {}", format_word(mode_word))};
}

void SettingsChange::store(Context& context) const {
  context.set("gateway", format_ipv4(gateway));
  context.set("ip", format_ipv4(address.ip));
  context.set("port", std::int64_t{address.port});
  context.set("mask", format_ipv4(mask));
  context.set("product_type", std::int64_t{product_type});
}

std::string canonical_ip(std::string_view text) {
  const auto ip = parse_ipv4(trim(text));
  if (!ip) throw Error(fmt::format("{} is not an IPv4 address such as 127.0.7.1", quote(text)));
  return format_ipv4(*ip);
}

std::string canonical_mac(std::string_view text) {
  const auto mac = from_hex(text);
  if (!mac || mac->size() != fixed_size(Format::mac)) {
    throw Error(fmt::format("{} is not a MAC address such as 02:00:00:00:00:01", quote(text)));
  }
  return to_hex(*mac, ":");
}

std::string canonical_advertise(std::string_view text) {
  if (trim(text).empty()) return {};
  const auto address = parse_advertise(trim(text));
  if (!address) {
    throw Error(
        fmt::format("{} is not an address such as 127.0.7.1 or 127.0.7.1:65533", quote(text)));
  }
  return address->port == 0 ? format_ipv4(address->ip) : address->text();
}

}  // namespace wirefarm::ip71x
