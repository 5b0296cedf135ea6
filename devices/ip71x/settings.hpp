// The network settings: what find reports and set_address changes.
#pragma once

#include "devices/core/device.hpp"
#include "devices/ip71x/packet.hpp"

namespace wirefarm::ip71x {

// An address as packets carry it.
struct Address {
  Ipv4 ip{};
  std::uint16_t port = 0;

  static Address read(Reader& reader) { return {reader.ip(), reader.word()}; }
  void append_to(Bytes& bytes) const;
  std::string text() const;

  // Nothing if a single host could have it.
  std::optional<Flaw> find_flaw() const;

  bool operator==(const Address&) const = default;
};

// The parameters of the find reply.
Bytes find_parameters(const Context& context, const Peer& asker);

// The parameters of set_address.
struct SettingsChange {
  Address old_address;
  Ipv4 gateway;
  Address address;
  Ipv4 mask;
  std::uint16_t mode_word;
  std::uint16_t product_type;
  std::uint8_t permission_code;

  static SettingsChange read(Reader& reader);

  // The new interface mode, if one is asked for.
  std::optional<std::uint16_t> mode() const;

  // The module refuses a change that has either: in what it repeats from the find reply, or in
  // what it asks for.
  std::optional<Flaw> find_mismatch(const Context& context, const Peer& asker) const;
  std::optional<Flaw> find_flaw() const;

  // Stores all but the mode, which has to wait for the reply.
  void store(Context& context) const;
};

// The one spelling of each kind of address property. They throw Error.
std::string canonical_ip(std::string_view text);
std::string canonical_mac(std::string_view text);
std::string canonical_advertise(std::string_view text);

}  // namespace wirefarm::ip71x
