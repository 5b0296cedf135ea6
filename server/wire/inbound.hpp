#pragma once

#include "server/loop/loop.hpp"
#include "server/wire/assembler.hpp"
#include "server/wire/backlog.hpp"
#include "server/wire/lane.hpp"

namespace wirefarm {

// The way into a port: a backlog, framing, the line, and framing again. Faults act on whole frames
// between the first framing and the line, and the device has to make what it can of what they
// leave.
class Inbound final : Assembler::Receiver, Lane::Receiver, Deferred {
 public:
  class Listener {
   public:
    virtual const Protocol& protocol() const = 0;
    virtual Duration byte_time() const = 0;
    virtual bool is_congested() const = 0;
    virtual bool is_real() const = 0;  // See WireOwner.
    virtual bool may_cut_through() const = 0;
    virtual void carry(std::span<Chunk> chunks) = 0;

    // It is the listener's to put what is left of the frame on the lane.
    virtual void on_frame_cut(Chunk& frame, bool follows_another) = 0;
    virtual void on_frame_start(Duration time) = 0;
    virtual void on_crossed(const Chunk& chunk) = 0;
    virtual void on_frame_arrived(const ChunkInfo& info, ByteView bytes) = 0;
    virtual void on_progress() = 0;

   protected:
    ~Listener() = default;
  };

  using Senders = std::function<bool(std::uint64_t session)>;

  Inbound(Loop& loop, Listener& listener, const Transport::Traits& traits);
  ~Inbound() override { loop_.cancel(*this); }

  // Returns false if there is no room for it.
  bool add(const Backlog::Source& source, ByteView bytes, bool in_bulk);
  void add_overheard(const ChunkInfo& info, ByteView bytes, bool is_from_member);

  // The present sender has no more to send.
  void end();
  void end_turn() { as_sent_.end_turn(); }

  // Goes on with the backlog if there is room. Returns whether input has to wait.
  bool resume();

  // Both return how many bytes were lost. The second spares the backlog.
  std::size_t discard(const Senders& is_lost);
  std::size_t clear_line();

  Lane& lane() { return lane_; }
  bool empty() const { return backlog_.empty() && lane_.empty(); }
  const Backlog& backlog() const { return backlog_; }
  bool has_other_sender(std::uint64_t session) const;
  const ClientLine& sender_line() const { return sender_line_; }

  // The start of the next frame was not lost after all, since its sender has gone.
  void forget_torn_frame() { torn_ = false; }

 private:
  bool is_congested() const { return lane_.congested() || listener_.is_congested(); }
  bool is_one_frame_a_datagram() const;
  void take_in(const Backlog::Source& source, ByteView bytes);
  void cut(ChunkInfo info, ByteView bytes);
  void admit(const ChunkInfo& info, ByteView bytes);
  void cut_burst(const ChunkInfo& info, ByteView bytes);
  bool runs_into_next(const Chunk& chunk) const;
  Duration lag_of(const ChunkInfo& info) const;

  const Protocol& protocol() const override { return listener_.protocol(); }
  Duration byte_time() const override { return listener_.byte_time(); }
  void on_piece(Assembler& assembler, const ChunkInfo& info, ByteView bytes) override;
  void on_cut_through(const ChunkInfo& info, ByteView bytes) override;
  void on_chunk_start(const Chunk& chunk) override;
  void on_chunk(const Chunk& chunk, ByteView bytes) override;
  void on_progress() override { listener_.on_progress(); }
  void settle() override;

  Loop& loop_;
  Listener& listener_;
  Transport::Traits traits_;
  bool is_real_;
  bool frame_in_this_read_ = false;
  bool last_frame_is_next_clients_ = false;
  bool torn_ = false;  // Until the next whole frame, the sender is not to blame.
  ClientLine sender_line_;
  Time last_burst_{};
  Backlog backlog_;
  Assembler as_sent_;
  Lane lane_;
  Assembler as_received_;
};

}  // namespace wirefarm
