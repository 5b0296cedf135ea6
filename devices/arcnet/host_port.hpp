// The `host` port: the chip's registers and interrupt, for the user's own driver.
#pragma once

#include "devices/arcnet/id_check.hpp"
#include "devices/arcnet/messages.hpp"
#include "devices/arcnet/segment.hpp"
#include "devices/arcnet/signature.hpp"

namespace wirefarm::arcnet {

// Each Segment is the one that the station is plugged into at the time.
class HostPort {
 public:
  static constexpr PortId port = 1;

  // `timer` calls on_timer().
  HostPort(Station& station, Context& context, TimerId timer)
      : context_(context), station_(station), signature_(station.chip, context, timer) {}

  void hardware_reset();
  void greet_driver(Segment& segment);
  void serve(const Request& request, const Peer& client, Segment& segment);
  void on_timer(const Line& line) { signature_.on_timer(line); }
  void on_disturbance();

  // These are as on a Board.
  void on_interrupt(bool asserted);
  void on_wake(const Segment& segment);
  void on_signature_fetched();
  Duration hold_limit(const Segment& segment) const;
  void report(std::string_view finding, const std::string& detail);

 private:
  // One request may repeat a mistake, or an edge of the interrupt, thousands of times.
  struct RequestInHand {
    std::vector<std::string_view> findings;
    std::size_t edges = 0;
  };

  Bytes carry_out(const Request& request, const Roster& roster);
  void carry_out(const Operation& operation, const Roster& roster, Bytes& reply);
  void check_id(const Roster& roster);
  void send_level(bool asserted);

  Context& context_;
  Station& station_;
  Signature signature_;
  IdCheck id_check_;
  std::optional<RequestInHand> request_;
  Time lag_ends_{};
};

}  // namespace wirefarm::arcnet
