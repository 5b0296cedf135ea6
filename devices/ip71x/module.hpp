// The module's behaviour: it answers system packets, and passes the rest between master and MCU.
#pragma once

#include <functional>

#include "devices/bus/lan.hpp"
#include "devices/ip71x/commands.hpp"
#include "devices/ip71x/doubts.hpp"
#include "devices/ip71x/eeprom.hpp"
#include "devices/ip71x/mcu_link.hpp"

namespace wirefarm::ip71x {

class Module final : public lan::Host {
 public:
  explicit Module(Context& context) : context_(context), eeprom_(context), mcu_(context) {}

  const Protocol& protocol(PortId port) const override;
  std::optional<LineSettings> line(PortId port) const override;
  void on_power_on() override;
  void on_frame(PortId port, const Frame& frame) override;
  void on_disturbance() override;
  void on_clients_changed(PortId port) override;
  void on_properties_changed(const Values& before) override;
  void on_action(std::string_view action, const Values& arguments) override;

  Ipv4 ip() const override { return parse_ipv4(context_.properties().text("ip")).value(); }
  void on_plugged(const lan::Segment* segment) override { segment_ = segment; }

 private:
  struct Request {
    PortId port;
    Peer from;
    Subclass subclass;
    Reader parameters;

    // Where the MCU's own connection arrived says nothing of the module's LAN address.
    Peer asker() const { return port == lan_port ? from : Peer(); }
  };

  void on_lan_packet(const Frame& frame);
  void on_mcu_packet(ByteView packet, const Peer& from);
  bool accept(PortId port, ByteView packet);
  bool passes(std::optional<Flaw> flaw);
  void execute(PortId port, ByteView packet, const Peer& from);

  void find(const Request& request);
  void set_address(Request request);
  void check_unique(const Ipv4& next);
  void set_name(Request request);
  void debug(const Request& request);
  void select_master(Request request);
  void read_eeprom(Request request);
  void write_eeprom(Request request);
  void erase_eeprom(Request request);

  void reply(const Request& request, ByteView parameters,
             std::optional<std::uint16_t> next_mode = {});
  void acknowledge(const Request& request, bool valid, const std::function<bool()>& work,
                   std::optional<std::uint16_t> next_mode = {});
  Bytes with_faults(Bytes packet);

  void hear_from(const Peer& peer);
  void set_master(const Peer& peer);
  void forget_idle_master(const Values& properties);
  bool link_up() const { return context_.properties().boolean("link_up"); }
  void announce_link();
  bool check_master();
  void send_to_master(Bytes packet);

  Context& context_;
  Eeprom eeprom_;
  McuLink mcu_;
  std::optional<Peer> master_;
  Time master_heard_{};
  const lan::Segment* segment_ = nullptr;
  Doubts doubts_;
};

}  // namespace wirefarm::ip71x
