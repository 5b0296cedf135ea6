// The PD 601 as a whole. It hands each event to the part concerned, and then settle() works out
// what follows, whichever side the event came from.
#pragma once

#include "devices/pd601/relay.hpp"
#include "devices/pd601/variables.hpp"

namespace wirefarm::pd601 {

class Module final : public Device, public phone::Subscriber {
 public:
  explicit Module(Context& context) : context_(context) {}

  const Protocol& protocol(PortId port) const override;
  std::optional<LineSettings> line(PortId port) const override;

  void on_power_on() override;
  void on_frame(PortId port, const Frame& frame) override;
  void on_frame_start(PortId port, Duration time) override;
  void on_timer(TimerId timer) override;
  void on_disturbance() override;
  void on_lines(PortId port, const GatewayLines& lines) override;
  void on_properties_changed(const Values& before) override;
  void on_memory_changed(MemoryId memory) override;
  void on_fault(std::string_view name, const Values& parameters) override;
  void on_fault_end(std::string_view name) override;
  void on_action(std::string_view action, const Values& arguments) override;
  void refresh() override;

  std::int64_t number() const override { return context_.properties().integer("own_phone_number"); }
  void on_plugged(phone::Exchange* exchange) override;
  phone::Ring on_ring() override { return channel_.modem.on_ring(); }
  void on_progress(phone::Progress progress) override;

 private:
  void hear(PortId port, const Frame& frame);
  void blame_format(PortId port, std::string_view finding, std::string detail);
  void lose_request();
  void serve(const Asker& asker, const Request& request);
  bool admits(const Request& request);

  void begin_restart(const Asker& asker);
  void finish_restart();
  void follow_stored(const Configuration& before);
  void reset();

  void settle();
  void show(std::string_view property, Value value);

  Context& context_;
  Eeprom eeprom_{context_};
  Channel channel_{context_};
  Variables variables_{context_, channel_, eeprom_};
  Relay relay_{context_, channel_};
  std::vector<Asker> awaiting_restart_;
  bool responding_ = false;  // To the last message on the serial port.
  bool broken_ = false;
  bool settling_ = false;

  // Replies have no numbers, so after a disturbance a master may take each for that of another
  // request. It is in step again once it has waited for a later answer.
  bool out_of_step_ = false;
  bool put_off_last_ = false;  // The last request was one whose answer comes later.
};

}  // namespace wirefarm::pd601
