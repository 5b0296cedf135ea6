// The built-in driver. It knows the chip only by its registers and its interrupt, as firmware does.
#pragma once

#include <list>
#include <optional>

#include "devices/arcnet/messages.hpp"
#include "devices/arcnet/timing.hpp"
#include "devices/core/device.hpp"

namespace wirefarm::arcnet {

// The steps of datasheet 6.7, from a hardware reset to joining the ring.
void initialise(Registers& chip, NodeId id, const Timing& timing);

class Driver {
 public:
  static constexpr std::size_t max_queued_packets = 64;
  static constexpr std::size_t max_owed_results = 1024;

  // Who wants the result of a send: a client of the `packets` port, the journal, or nobody.
  struct Sender {
    std::optional<Peer> client;
    bool journalled = false;
  };

  class Listener {
   public:
    virtual void on_packet(const Packet& packet) = 0;
    virtual void on_result(const Sender& sender, Result result) = 0;
    virtual void on_reconfiguration() = 0;

    // Stands still while the line is held for another driver.
    virtual Time line_time() = 0;

   protected:
    ~Listener() = default;
  };

  // The context is for `timer`, which calls on_timer().
  Driver(Registers& chip, Listener& listener, Context& context, TimerId timer)
      : chip_(chip), listener_(listener), context_(context), timer_(timer) {}

  void start(NodeId id, const Timing& timing);
  void set_receiving(bool receiving);
  void set_watching_reconfigurations(bool watching);

  // Each send gets one result, in order.
  void send(NodeId destination, ByteView data, const Sender& sender);
  bool has_room() const;

  // Answers all that still waits with Result::not_sent.
  void give_up();

  // For when the token has had all the time that it needs.
  void give_up_unless_token_came();

  void on_interrupt() { service(); }
  void on_timer();

 private:
  enum class Transmitter { free, sending, refused, abandoned };

  struct Send {
    Packet packet;
    Sender sender;
    std::optional<Result> result;
  };

  void service();
  void take_packet();
  void finish_transmission(bool acknowledged);
  void start_transmission();
  void report_results();
  void point_at(std::size_t address, std::uint8_t direction);
  std::uint8_t take_diagnostics();
  void await_token();
  Duration patience() const;

  Registers& chip_;
  Listener& listener_;
  Context& context_;
  TimerId timer_;
  Timing timing_;
  std::list<Send> queue_;  // A list takes no memory while it is empty.
  std::size_t queued_packets_ = 0;
  Time next_look_{};  // In the line's time.
  Duration without_token_{};
  Transmitter transmitter_ = Transmitter::free;
  std::uint8_t diagnostics_ = 0;  // Gathered, because each read clears them.
  bool receiving_ = false;
  bool watching_ = false;
  bool servicing_ = false;
};

}  // namespace wirefarm::arcnet
