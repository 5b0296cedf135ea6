// The receiver's behaviour. Every change takes one path, whether it comes from the host, the front
// panel or a timer: make a draft, settle what follows from it, commit, and push what differs.
#pragma once

#include <array>

#include "devices/core/device.hpp"
#include "devices/sr/order.hpp"

namespace wirefarm::sr {

// How long the receiver may take to answer, and so how long the host must wait (datasheet 3-3-2).
inline constexpr Duration answer_limit = std::chrono::milliseconds(500);

class Receiver final : public Device {
 public:
  explicit Receiver(Context& context) : context_(context) {}

  const Protocol& protocol(PortId port) const override;
  std::optional<LineSettings> line(PortId /*port*/) const override { return LineSettings{}; }

  void on_power_on() override;
  void on_frame(PortId port, const Frame& frame) override;
  void on_disturbance() override { line_may_be_torn_ = true; }
  void on_timer(TimerId timer) override;
  void on_properties_changed(const Values& before) override;

 private:
  // What is known of the bytes since the last CR, while they are in no frame.
  enum class Line { empty, stray, refused };

  void handle_noise(const Frame& noise);
  bool listens() const;
  void handle(const Frame& frame);
  void answer_request(const Command& command, const Peer& asker);
  void obey(const Order& order, const Peer& asker);

  void carry_out(Draft& draft, const Values& before);
  void follow_timers(const Draft& draft);
  void count_down(Draft& draft, TimerId timer);

  Duration answer(std::string_view body, const std::optional<Peer>& to);
  void push_changes(const Values& before, Duration after = {}, const Command* answered = nullptr);
  void send(std::string_view body, Delivery delivery);

  Context& context_;
  std::array<Time, zones.size()> sleep_ends_{};
  Time deaf_until_{};
  Line line_ = Line::empty;

  // The start or the end of the line now arriving may have been lost through no fault of the host.
  bool line_may_be_torn_ = false;
};

}  // namespace wirefarm::sr
