#pragma once

#include "server/unit/state_store.hpp"
#include "server/wire/wire.hpp"

namespace wirefarm {

class RuleSet;
class Unit;

// The way of frames through one unit. The body has its stages in order.
class FramePath final : public WireOwner, Deferred {
 public:
  explicit FramePath(Unit& unit) : unit_(unit) {}
  ~FramePath() override;

  // Bytes from the API, which give no findings.
  void inject(PortId port, Direction direction, ByteView bytes);

  // A frame that a handler took, and has given back. It goes on from the rule after that one.
  struct Returned {
    PortId port;
    Direction direction;
    std::optional<Peer> client;
    bool excused;
    std::uint64_t seen_by;
  };
  void pass_on(const Returned& frame, ByteView bytes);
  std::uint32_t power_losses() const { return power_losses_; }

  // Returns false if there was no room.
  bool queue(PortId port, ByteView frame, const Delivery& delivery);
  void queue_for_rule(PortId port, ByteView frame, const Delivery& delivery);
  void queue_from_hardware(const ChunkInfo& info, ByteView bytes);
  void queue_hang_up(PortId port, const std::optional<Peer>& client);

  // At the end of the event, commits what has changed and sends what is queued.
  void settle_soon();

  // Calls back when all changes so far are committed, or have been undone.
  void when_durable(StateStore::Completion waiter);

  // What the device sends during `work` was set off by this session.
  template <class Work>
  void on_behalf_of(std::uint64_t session, Work work) {
    const std::uint64_t outer = std::exchange(cause_, session);
    work();
    cause_ = outer;
  }
  std::uint64_t last_cause() const { return last_cause_; }

  void disturb() override;
  void disturb_quietly() { ++disturbances_; }  // The bus is not told.
  void on_power_off();
  void start_over();

 private:
  struct Outgoing {  // NOLINT(bugprone-exception-escape): see Chunk.
    PortId port;
    bool addressed;       // Then the chunk says to whom.
    std::uint64_t asker;  // The session whose frame it answers, if any.
    Chunk chunk;
    int depth = 0;              // How many rules led to it.
    std::uint64_t seen_by = 0;  // The rank of the last rule that need not see it.
    bool hangs_up = false;      // In place of a frame.
  };

  void on_frame_cut(Wire& wire, Chunk& frame) override;
  void put_on_line(Wire& wire, Chunk& frame);
  void on_frame_start(Wire& wire, Duration time) override;
  void on_frame_arrived(Wire& wire, const ChunkInfo& info, ByteView bytes) override;
  void deliver(PortId port, const Wire* wire, const SharedPlace& place, const ChunkInfo& info,
               ByteView bytes, std::uint64_t seen_by = 0);
  void show_outbox_to(RuleSet& rules);
  bool show_to(RuleSet& rules, std::size_t index, int depth);
  void settle() override;
  void release(std::size_t count, const std::optional<SocketAddress>& address,
               const Error* failure);
  void send(Outgoing outgoing);
  void on_output_crossed(Wire& wire, const Chunk& chunk, ByteView bytes) override;
  void on_output_ended(Wire& wire) override;

  const Wire* wire_of(PortId port, std::uint64_t session) const;
  bool is_meant_for(const Wire& wire, const Outgoing& outgoing) const;
  void count_unheard(const Outgoing& outgoing);

  const Protocol& protocol(PortId port) const override;
  std::optional<LineSettings> line(PortId port) const override;
  bool keeps_delays() const override;
  bool has_strict_line() const override;
  bool is_real() const override;
  bool may_cut_through() const override;
  bool owes(std::uint64_t session) const override;
  bool is_congested() const override;
  void expect_input() const override;
  bool may_answer_later() const override;
  std::uint32_t disturbances() const override;
  void on_clients_changed(Wire& wire, bool newcomer) override;
  void on_lines(Wire& wire, const GatewayLines& lines) override;
  void on_wrong_line(Wire& wire, std::string detail) override;

  Unit& unit_;
  std::vector<Outgoing> outbox_;
  std::size_t awaiting_commit_ = 0;  // So many at the front of the outbox have a commit on the way.
  std::uint64_t cause_ = 0;
  std::uint64_t last_cause_ = 0;  // Of the last frame.
  std::uint32_t disturbances_ = 0;
  std::uint32_t taken_by_rules_ = 0;  // Since the model last got a frame.
  std::uint32_t power_losses_ = 0;
  bool holds_input_ = false;
  Lifetime outbox_lifetime_;
};

}  // namespace wirefarm
