#pragma once

#include <list>

#include "server/loop/clock.hpp"
#include "server/wire/chunk.hpp"

namespace wirefarm {

// One direction of a wire: chunks wait their turn, and take their time at the baud rate.
class Lane {
 public:
  static constexpr std::size_t max_bytes = std::size_t{64} * 1024;
  static constexpr std::size_t max_chunks = 4096;

  // Bytes trickle out in bursts about this far apart, as from a UART with a FIFO. A frame's last
  // byte is always on time.
  static constexpr Duration burst_time = std::chrono::milliseconds(8);

  class Receiver {
   public:
    virtual void on_chunk_start(const Chunk& /*chunk*/) {}

    // `bytes` is all of the chunk, or on a lane that trickles, the part that is newly complete.
    virtual void on_chunk(const Chunk& chunk, ByteView bytes) = 0;

    // Called after a timer has moved the lane on.
    virtual void on_progress() = 0;

   protected:
    ~Receiver() = default;
  };

  Lane(Clock& clock, Receiver& receiver, bool trickles)
      : clock_(clock), receiver_(receiver), trickles_(trickles) {}

  // Takes what the faults made of one frame. Returns false, and loses it, if the lane is full.
  bool push(std::span<Chunk> chunks);

  // Returns how many bytes were lost.
  using Choice = std::function<bool(const Chunk&)>;
  std::size_t discard(const Choice& is_lost);
  std::size_t clear() {
    return discard([](const Chunk& /*chunk*/) { return true; });
  }

  // Changes what is queued. A chunk that is on the line goes on from where it is.
  void amend(const std::function<void(Chunk&)>& change);

  // Stops after the byte that is on the line.
  void hold(bool held);

  // Garbles the bytes that are on the line between now and `until`.
  void jam(Time until);

  bool empty() const { return queue_.empty(); }
  std::size_t bytes_left() const;
  bool is_moving() const { return head_started_ && !is_held(); }
  const Chunk* last_awaited() const;
  bool is_held() const { return held_since_.has_value(); }
  const Chunk& front() const { return queue_.front(); }
  bool is_reordering() const;

  // Long before it is full, so that the sender can be held up instead.
  bool congested() const { return bytes_ > max_bytes / 16 || queue_.size() > max_chunks / 16; }

 private:
  std::list<Chunk>::iterator position_for(const Chunk& chunk);
  void pump();
  void finish_head();
  bool begin_head();
  std::size_t bytes_allowed(const Chunk& head) const;
  void garble(Chunk& head, std::size_t end) const;
  void wake_at(Time time);

  Clock& clock_;
  Receiver& receiver_;
  bool trickles_;
  std::list<Chunk> queue_;
  std::size_t bytes_ = 0;
  Timer timer_;
  Time free_at_{};
  std::optional<Time> head_started_;
  std::size_t head_delivered_ = 0;
  std::optional<Time> held_since_;
  Time jammed_from_{};
  Time jammed_until_{};
};

}  // namespace wirefarm
