// The host's side of a lan bus: the addresses that it gives out, and the sockets that it and its
// members need. A member's sockets follow its stored address.
#pragma once

#include <functional>

#include "devices/bus/lan.hpp"
#include "server/unit/blueprint.hpp"

namespace wirefarm {

class Unit;

class Lan {
 public:
  // Nothing unless there is a bus, and it declares a subnet.
  static std::optional<Lan> of(const Blueprint* bus);

  const lan::Subnet& subnet() const { return subnet_; }
  bool can_give_out(const Ipv4& ip) const;

  // Gives a member the bus's port and mask, unless it has its own.
  void configure(Blueprint& member) const;

  // A bus with port 0 needs one. It keeps that of its `earlier` assignments if that is still free.
  bool needs_port() const { return port_ == 0; }
  void pick_port(Loop& loop, Blueprint& bus, const NamedValues* earlier) const;

  // A bus that is `running` keeps those for its members' ports too.
  std::vector<WireSpec> broadcast_sockets(const Unit* running) const;
  std::vector<WireSpec> member_sockets(const Blueprint& member, const Values& properties) const;

  // These take either kind of socket. The transport is not yet listening.
  bool must_be_alone_at(const WireSpec& spec) const;
  std::unique_ptr<Transport> make_transport(Loop& loop, const Blueprint& owner,
                                            const WireSpec& spec) const;

  // Whether a member's socket is not where its definition puts it.
  static bool was_moved(const Blueprint& member, const WireSpec& spec);

  // Both give nothing for a unit that is on no lan bus.
  static Wire* udp_socket_of(const Unit& unit);
  static std::optional<SocketAddress> stored_address_of(const Unit& unit);

  // Opens the sockets at `address`, so that they are there before the reply leaves. The returned
  // step then closes the old ones; there is none if the member is there already.
  static std::function<void()> prepare_move(Unit& member, const SocketAddress& address);

  // Members have come, gone or changed.
  static void follow_members(Unit& bus);

 private:
  explicit Lan(const Blueprint& bus);

  bool is_on_loopback() const { return subnet_.broadcast()[0] == 127; }
  std::string refusal(const SocketAddress& address) const;
  std::vector<SocketAddress> stand_ins(const Blueprint& member, std::uint16_t port) const;
  std::vector<WireSpec> sockets_at(const Blueprint& member, const SocketAddress& address) const;
  std::vector<WireSpec> broadcast_sockets_on(std::uint16_t port) const;
  void hear_members_ports(Unit& bus) const;

  lan::Subnet subnet_;
  std::uint16_t port_;
  bool tcp_;
};

}  // namespace wirefarm
