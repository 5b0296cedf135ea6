// Gateway requests: the device passes a request from one port to the other, as a master there, and
// brings back the response as a later answer. It handles one at a time, in order.
#pragma once

#include "devices/pd601/channel.hpp"
#include "devices/pd601/message.hpp"

namespace wirefarm::pd601 {

// How many requests may be waiting for a later answer, from the relay and from a restart alike.
inline constexpr std::size_t max_waiting = 10;

// Who sent a request, and to which node.
struct Asker {
  PortId port;
  Peer peer;
  std::uint8_t node;

  void answer(Channel& channel, const Reply& reply) const {
    if (node != every_node) channel.send_message(port, encode_reply(node, reply), peer);
  }

  // With full duplex there are no immediate replies (RegNo. 3, bit 7).
  void put_off(Channel& channel) const {
    if (port == serial_port && channel.running().full_duplex) return;
    answer(channel, {Status::answer_comes_later});
  }
};

class Relay {
 public:
  Relay(Context& context, Channel& channel) : context_(context), channel_(channel) {}

  void accept(const Asker& asker, ByteView request);

  // Returns whether the message was the reply or the acknowledgement that the relay awaits.
  bool take(PortId port, ByteView message);

  // After each event: sends the next request, or its retry, if it can.
  void advance();
  void on_timer();
  void reset();

  bool idle() const { return jobs_.empty(); }

  // Whether a master on this port still has to wait for a later answer.
  bool owes_answer(PortId port) const;

 private:
  struct Job {
    Asker asker;
    Bytes request;
    Time asked;
    std::int64_t retries_left;
    Reply reply;

    PortId far_port() const { return asker.port == serial_port ? register_port : serial_port; }
    std::uint8_t far_node() const { return request[0]; }
  };

  enum class Stage { idle, awaiting_reply, awaiting_later_answer, awaiting_acknowledgement };

  void send_request();
  void send_answer();
  void conclude(Reply reply);
  void finish();
  void await(Stage stage, Duration time);
  Duration time_to_send(PortId port, std::size_t size) const;
  bool acknowledges(PortId port) const;
  std::int64_t retries() const { return context_.properties().integer("retries"); }

  Context& context_;
  Channel& channel_;
  std::vector<Job> jobs_;
  Stage stage_ = Stage::idle;
};

}  // namespace wirefarm::pd601
