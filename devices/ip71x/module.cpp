#include "devices/ip71x/module.hpp"

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"
#include "devices/ip71x/findings.hpp"
#include "devices/ip71x/name.hpp"
#include "devices/ip71x/protocols.hpp"
#include "devices/ip71x/settings.hpp"

namespace wirefarm::ip71x {
namespace {

std::optional<Flaw> find_request_flaw(PortId port, ByteView packet) {
  if (auto flaw = find_flaw(packet)) return flaw;
  const std::uint8_t type = type_of(packet);
  if (type == system_type) return find_command_flaw(port, payload_of(packet));
  if (type <= last_user_type) return std::nullopt;
  return Flaw{finding::reserved_type, fmt::format("the type is {}", format_byte(type))};
}

}  // namespace

const Protocol& Module::protocol(PortId port) const {
  if (port == lan_port) return lan_protocol();
  return mcu_protocol(mcu_.interface(), context_.keeps_delays());
}

std::optional<LineSettings> Module::line(PortId port) const {
  if (port != mcu_port || !is_uart(mcu_.interface())) return std::nullopt;
  return LineSettings{.baud = static_cast<std::uint32_t>(context_.properties().integer("baud"))};
}

void Module::on_power_on() {
  mcu_.follow_mode();
  if (link_up() && mcu_.can_deliver()) announce_link();
}

void Module::on_frame(PortId port, const Frame& frame) {
  forget_idle_master(context_.properties());
  if (port == mcu_port) {
    for (const Bytes& packet : mcu_.receive(frame)) on_mcu_packet(packet, frame.from);
  } else if (link_up()) {
    on_lan_packet(frame);
  }
}

void Module::on_disturbance() {
  doubts_.raise();
  eeprom_.on_disturbance();
  mcu_.on_disturbance();
}

void Module::on_clients_changed(PortId port) {
  if (port == mcu_port) mcu_.on_clients_changed();
}

void Module::on_properties_changed(const Values& before) {
  forget_idle_master(before);  // A longer time-out does not bring a master back.
  mcu_.follow_mode();
  if (link_up() != before.boolean("link_up")) announce_link();
}

void Module::on_action(std::string_view action, const Values& arguments) {
  forget_idle_master(context_.properties());
  if (!link_up()) throw Error(Refusal::precondition, "the link is down; set link_up first");
  if (!master_) {
    throw Error(Refusal::precondition, "the module has no master; a gateway must send to it first");
  }
  const Bytes data = arguments.bytes("data");
  send_to_master(action == "send_debug"
                     ? make_system_packet(Subclass::debug, data)
                     : make_packet(static_cast<std::uint8_t>(arguments.integer("type")), data));
}

void Module::on_lan_packet(const Frame& frame) {
  const ByteView packet = frame.bytes;
  if (!accept(lan_port, packet)) return;
  const bool system = type_of(packet) == system_type;
  const bool is_find = system && Subclass{payload_of(packet)[0]} == Subclass::find;
  if (frame.broadcast && !is_find) {
    const std::string name = lan_protocol().decode(Direction::to_device, packet).name;
    return context_.report(finding::non_find_broadcast, fmt::format("{} was broadcast", name));
  }
  if (is_find && context_.fault("deaf_to_find") != nullptr) return;
  hear_from(frame.from);
  if (system) return execute(lan_port, packet, frame.from);
  mcu_.send({to_bytes(packet)});
}

void Module::on_mcu_packet(ByteView packet, const Peer& from) {
  if (!accept(mcu_port, packet)) return;
  if (type_of(packet) == system_type) return execute(mcu_port, packet, from);
  if (check_master()) send_to_master(to_bytes(packet));
}

// Noise and packets cut short need no case of their own: their length byte gives them away.
bool Module::accept(PortId port, ByteView packet) {
  auto flaw = find_request_flaw(port, packet);
  if (flaw && flaw->finding == finding::reserved_type && type_of(packet) >= first_service_type) {
    context_.note("not_modelled",
                  fmt::format("the datasheet gives no format for the service of type {}",
                              format_byte(type_of(packet))));
  }
  return passes(std::move(flaw));
}

bool Module::passes(std::optional<Flaw> flaw) {
  if (flaw) context_.report(flaw->finding, std::move(flaw->detail));
  return !flaw;
}

void Module::execute(PortId port, ByteView packet, const Peer& from) {
  const ByteView payload = payload_of(packet);
  const Request request{port, from, Subclass{payload[0]}, Reader(payload.subspan(1))};
  switch (request.subclass) {
    case Subclass::find:
      return find(request);
    case Subclass::set_address:
      return set_address(request);
    case Subclass::sync:
      return reply(request, {});
    case Subclass::get_name:
      return reply(request, name_parameters(context_.properties()));
    case Subclass::set_name:
      return set_name(request);
    case Subclass::debug:
      return debug(request);
    case Subclass::select_master:
      return select_master(request);
    case Subclass::eeprom_read:
      return read_eeprom(request);
    case Subclass::eeprom_write:
      return write_eeprom(request);
    case Subclass::eeprom_erase:
      return erase_eeprom(request);
    case Subclass::master_changed:
    case Subclass::link:
      return;  // Only the module sends these, so accept() refused them.
  }
}

void Module::find(const Request& request) {
  doubts_.settle(request.port);
  reply(request, find_parameters(context_, request.asker()));
}

void Module::set_address(Request request) {
  const auto change = SettingsChange::read(request.parameters);
  const bool doubted = doubts_.has(request.port);
  auto mismatch = change.find_mismatch(context_, request.asker());
  const bool stale = mismatch && mismatch->finding == finding::wrong_old_address &&
                     doubts_.may_be_from_late_reply(change.old_address);
  if (stale || (mismatch && doubted)) return reply(request, Bytes{status_failed});
  const auto store = [&] {
    if (!doubted) check_unique(change.address.ip);
    doubts_.settle(request.port);
    doubts_.on_moved(change.old_address);
    change.store(context_);
    return true;
  };
  const bool valid = passes(std::move(mismatch)) && passes(change.find_flaw());
  acknowledge(request, valid, store, change.mode());
}

// The hardware cannot know, so it takes the address all the same.
void Module::check_unique(const Ipv4& next) {
  if (segment_ == nullptr || next == ip()) return;
  if (const auto holder = segment_->holder_of(next)) {
    context_.report(finding::duplicate_address,
                    fmt::format("{} has {}", *holder, format_ipv4(next)));
  }
}

void Module::set_name(Request request) {
  const std::uint8_t count = request.parameters.byte();
  const std::uint8_t code = request.parameters.byte();
  const Encoding* encoding = find_encoding(code);
  const bool valid = encoding != nullptr && count % encoding->unit == 0;
  if (!valid) {
    context_.report(finding::bad_name,
                    fmt::format("{} bytes in encoding {}", count, format_byte(code)));
  }
  acknowledge(request, valid, [&] {
    store_name(context_, *encoding, request.parameters.rest());
    return true;
  });
}

void Module::debug(const Request& request) {
  acknowledge(request, check_master(), [&] {
    send_to_master(make_system_packet(Subclass::debug, request.parameters.rest()));
    return true;
  });
}

void Module::select_master(Request request) {
  const auto address = Address::read(request.parameters);
  acknowledge(request, passes(address.find_flaw()), [&] {
    set_master({.remote = SocketAddress::from_ipv4(address.ip, address.port)});
    return true;
  });
}

void Module::read_eeprom(Request request) {
  const std::uint16_t address = request.parameters.word();
  reply(request, eeprom_.read(address, request.parameters.byte()));
}

void Module::write_eeprom(Request request) {
  const std::uint16_t address = request.parameters.word();
  const std::uint8_t count = request.parameters.byte();
  acknowledge(request, eeprom_.check_write(address, count),
              [&] { return eeprom_.write(address, request.parameters.rest()); });
}

void Module::erase_eeprom(Request request) {
  const std::uint16_t address = request.parameters.word();
  acknowledge(request, eeprom_.check_erase(address), [&] { return eeprom_.erase(address); });
}

void Module::reply(const Request& request, ByteView parameters,
                   std::optional<std::uint16_t> next_mode) {
  Bytes packet = with_faults(make_system_packet(request.subclass, parameters));
  if (request.port == mcu_port) return mcu_.send({std::move(packet), request.from, next_mode});
  context_.send(lan_port, packet, {request.from});
  if (next_mode) mcu_.set_mode(*next_mode);
}

// Does the work of a valid request, unless a fault strikes, and answers with the status.
void Module::acknowledge(const Request& request, bool valid, const std::function<bool()>& work,
                         std::optional<std::uint16_t> next_mode) {
  if (valid && context_.fault("failure_status") == nullptr && work()) {
    reply(request, Bytes{status_ok}, next_mode);
  } else {
    reply(request, Bytes{status_failed});
  }
}

// What goes to the MCU unasked is spared, or it would use up a fault meant for the gateway's reply.
Bytes Module::with_faults(Bytes packet) {
  if (const Values* fault = context_.fault("wrong_length")) {
    packet.front() = static_cast<std::uint8_t>(packet.front() + fault->integer("by"));
    packet.back() = checksum(ByteView(packet).first(packet.size() - 1));
  }
  if (context_.fault("bad_checksum") != nullptr) packet.back() ^= 0xFF;
  return packet;
}

// The MCU learns of a new master before it gets that master's packet.
void Module::hear_from(const Peer& peer) {
  if (!master_ || master_->remote != peer.remote) {
    Bytes parameters;
    Address{peer.remote.ipv4().value_or(Ipv4{}), peer.remote.port}.append_to(parameters);
    mcu_.send({make_system_packet(Subclass::master_changed, parameters)});
  }
  set_master(peer);
}

void Module::set_master(const Peer& peer) {
  master_ = peer;
  master_heard_ = context_.now();
}

void Module::forget_idle_master(const Values& properties) {
  const Duration timeout = properties.duration("idle_timeout");
  if (timeout != Duration::zero() && context_.now() - master_heard_ >= timeout) master_.reset();
}

void Module::announce_link() { mcu_.send({make_system_packet(Subclass::link, Bytes{link_up()})}); }

// Whether the MCU's packet has a way out. The MCU is not told when a master is gone, so it is
// not to blame.
bool Module::check_master() {
  if (link_up() && master_) return true;
  context_.note(link_up() ? "no_master" : "no_link", "the MCU's packet was dropped");
  return false;
}

void Module::send_to_master(Bytes packet) {
  context_.send(lan_port, with_faults(std::move(packet)), {master_});
}

}  // namespace wirefarm::ip71x
