// The PS2000A. chip.cpp has its life: start, configuration, and what reaches it from outside.
// chip_gateway.cpp has the path of a gateway's frame, from the line to the reply.
#pragma once

#include "devices/webchip/directory.hpp"
#include "devices/webchip/loader.hpp"
#include "devices/webchip/receiver.hpp"
#include "devices/webchip/session.hpp"
#include "devices/webchip/telephone.hpp"

namespace wirefarm::webchip {

class Chip final : public Device, public phone::Subscriber {
 public:
  enum class Activity : std::uint8_t { running, configuring, loading, erasing, restarting };

  static constexpr std::string_view activity_names[] = {"running", "configuring", "loading",
                                                        "erasing", "restarting"};

  explicit Chip(Context& context);

  const Protocol& protocol(PortId port) const override;
  std::optional<LineSettings> line(PortId port) const override;

  void on_power_on() override;
  void on_frame(PortId port, const Frame& frame) override;
  void on_timer(TimerId timer) override;
  void on_disturbance() override;
  void on_properties_changed(const Values& before) override;
  void on_memory_changed(MemoryId memory) override;
  void on_clients_changed(PortId port) override;
  void on_fault(std::string_view name, const Values& parameters) override;
  void on_fault_end(std::string_view name) override;
  void on_action(std::string_view action, const Values& arguments) override;
  void refresh() override;

  std::int64_t number() const override { return context_.properties().integer("phone_number"); }
  void on_plugged(phone::Exchange* exchange) override;
  phone::Ring on_ring() override;
  void on_progress(phone::Progress progress) override;

 private:
  struct Request : Packet {
    Peer from;
  };

  // After a load the indicator blinks, then stays dark, and then the chip restarts (11.2.3).
  static constexpr Duration blink_time = std::chrono::seconds(10);
  static constexpr Duration dark_time = std::chrono::seconds(5);

  void configure();
  void write_registers(const Registers& registers);
  void restart(const std::string& reason);
  void disconnect(const std::string& reason);
  void forget_table();
  void raise_event(const Values& arguments);
  void babble();
  void settle();
  void show(std::string_view property, Value value);
  Activity activity() const;
  bool has_link() const;
  Directory& directory();

  void hear(const Frame& frame);
  void accept(const Request& request);
  void start_discovery(const Request& request);
  void yield_discovery();
  void finish_discovery();
  std::optional<Answer> check_request(const Request& request);
  bool lacks_connection(const Request& request, const CommandSpec& spec) const;
  void interrupt_load(const Request& request);
  void blame_if_aware(std::string_view code, std::string detail);
  void execute();
  Answer connect(const Packet& request);
  Answer read_table(const Packet& request);
  void write_flash();
  void finish_erase();
  void finish(const Answer& answer);
  void abandon_request();
  Packet reply_to(const Packet& request, const Answer& answer) const;
  void transmit(const Request& request, Packet reply);
  void flash_indicator();

  Context& context_;
  DeviceId id_;
  Registers registers_;
  Table table_;
  Loader loader_;
  McuLink mcu_;
  Telephone telephone_;
  Receiver receiver_;
  Session session_;

  // These three are made when needed, which keeps an idle chip small.
  std::unique_ptr<Directory> directory_;
  std::unique_ptr<Request> request_;    // The one being carried out.
  std::unique_ptr<Request> discovery_;  // The DISV that waits for its random delay.

  std::optional<Time> loaded_at_;
  Time indicator_until_{};
  bool erasing_ = false;
  bool registered_ = false;
  bool had_firmware_ = false;
};

}  // namespace wirefarm::webchip
