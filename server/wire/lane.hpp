#pragma once

#include <list>

#include "server/loop/clock.hpp"
#include "server/wire/parcel.hpp"

namespace wirefarm {

// One direction of a wire: parcels wait their turn, and take their time at the baud rate.
class Lane {
 public:
  static constexpr std::size_t max_bytes = std::size_t{64} * 1024;
  static constexpr std::size_t max_parcels = 4096;

  class Receiver {
   public:
    virtual void on_parcel_start(Lane& /*lane*/, const Parcel& /*parcel*/) {}

    // `bytes` is all of the parcel, or on a lane that trickles, the part that is newly complete.
    virtual void on_parcel(Lane& lane, const Parcel& parcel, ByteView bytes) = 0;

    // Called after a timer has moved the lane on.
    virtual void on_progress() = 0;

   protected:
    ~Receiver() = default;
  };

  Lane(Clock& clock, Receiver& receiver, bool trickles)
      : clock_(clock), receiver_(receiver), trickles_(trickles) {}

  // Takes what the faults made of one frame. Returns false, and loses it, if the lane is full.
  bool push(std::span<Parcel> parcels);

  // Returns how many bytes were lost.
  using Choice = std::function<bool(const Parcel&)>;
  std::size_t discard(const Choice& is_lost);

  // Changes what is queued. A parcel that is on the line goes on from where it is.
  void amend(const std::function<void(Parcel&)>& change);

  // Stops after the byte that is on the line.
  void hold(bool held);

  // Garbles the bytes that are on the line between now and `until`.
  void jam(Time until);

  bool empty() const { return queue_.empty(); }
  bool has_awaited() const { return awaited_ > 0; }
  bool is_held() const { return held_since_.has_value(); }
  const Parcel& front() const { return queue_.front(); }
  bool is_reordering() const;

  // Long before it is full, so that the sender can be held up instead.
  bool congested() const { return bytes_ > max_bytes / 16 || queue_.size() > max_parcels / 16; }

 private:
  std::list<Parcel>::iterator position_for(const Parcel& parcel);
  void pump();
  void finish_head();
  bool begin_head();
  std::size_t bytes_allowed(const Parcel& head) const;
  void garble(Parcel& head, std::size_t end) const;
  void wake_at(Time time);

  Clock& clock_;
  Receiver& receiver_;
  bool trickles_;
  std::list<Parcel> queue_;
  std::size_t bytes_ = 0;
  std::size_t awaited_ = 0;
  Timer timer_;
  Time free_at_{};
  std::optional<Time> head_started_;
  std::size_t head_delivered_ = 0;
  std::optional<Time> held_since_;
  Time jammed_from_{};
  Time jammed_until_{};
};

}  // namespace wirefarm
