// Carries bytes between a local PTY and the farm. The PTY outlives the connection: without one it
// is a port with its cable pulled.
#pragma once

#include "server/bridge/farm_link.hpp"
#include "server/transport/external.hpp"

namespace wirefarm::bridge {

// What a PTY cannot hold of a serial port's settings.
struct PortSettings {
  ClientLine format;  // Without the rate, which a PTY does hold.
  std::uint32_t rate_for_38400 = 38400;
  bool opening_raises_lines = true;
  bool closing_drops_lines = true;
};

class Relay final : TransportListener, FarmLink::Owner {
 public:
  // These may come in the middle of the relay's work.
  class Observer {
   public:
    virtual void on_device_lines(const DeviceLines& before, const DeviceLines& now) = 0;
    virtual void on_progress() = 0;
    virtual void on_closed() = 0;
    virtual void on_unplugged() = 0;

   protected:
    ~Observer() = default;
  };

  struct Totals {
    std::size_t sent = 0;
    std::size_t received = 0;
  };

  // `name` is the port's in `directory`.
  Relay(Loop& loop, std::unique_ptr<PtyDirectory> directory, std::string name);

  void observe(Observer* observer) { observer_ = observer; }

  // Makes the PTY, unless it is there. `on_lost` is called once, when the connection ends. Throws
  // Error.
  void connect(Descriptor socket, Loop::Task on_lost);

  // Hangs up and takes the PTY away. The next connection brings one with fresh settings.
  void unplug();

  // Closes the PTY, and calls `done` when the farm has all that was written to it. One that is not
  // patient gives up after two seconds.
  void close(bool patient, Loop::Task done);

  bool is_connected() const { return link_ != nullptr; }
  Pty& pty() { return *pty_; }

  // Takes in the opens, closes and writes so far, so that what follows comes after them.
  void catch_up();

  void configure(const PortSettings& settings);
  void set_lines(const GatewayLines& lines);
  const GatewayLines& lines() const { return lines_; }
  const DeviceLines& device_lines() const { return device_lines_; }
  const Totals& totals() const { return totals_; }

  Question ask() { return link_ ? link_->ask() : Question(); }

  // As of the last answer. While any are, follow_line() brings another.
  std::size_t unsent() const override;
  void follow_line();
  void discard_unsent();

 private:
  static constexpr DeviceLines no_cable{.cts = false, .dsr = false, .dcd = false};

  // From the PTY
  void on_connect(const SocketAddress& remote) override;
  void on_arrival(const Arrival& arrival) override;
  void on_disconnect() override;
  void on_end_of_input() override {}
  void on_lost(Direction direction, std::size_t bytes, std::string_view why) override;

  // From the farm
  void on_output(ByteView bytes) override;
  void on_device_lines(const DeviceLines& lines) override;
  void on_progress() override;
  void on_link_ended() override;

  ClientLine line() const;
  Bytes as_characters(ByteView bytes) const;
  void send_line();
  void watch_line();
  void pace_client();
  void report_loss();
  void begin_closing();
  void watch_closing(std::size_t undelivered_before, Duration stalled);

  Loop& loop_;
  std::unique_ptr<PtyDirectory> directory_;
  std::unique_ptr<Pty> pty_;
  std::unique_ptr<FarmLink> link_;
  Observer* observer_ = nullptr;
  Loop::Task on_lost_;
  PortSettings settings_;
  GatewayLines lines_{.dtr = false, .rts = false};
  DeviceLines device_lines_ = no_cable;
  Question handover_;  // Until it is answered, what the farm sends is for an earlier client.
  Totals totals_;
  Timer line_timer_;
  Timer closing_timer_;
  std::size_t lost_ = 0;
  std::size_t unread_ = 0;
  bool closing_ = false;
  bool patient_ = false;
};

}  // namespace wirefarm::bridge
