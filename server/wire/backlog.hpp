#pragma once

#include <functional>
#include <list>

#include "server/transport/transport.hpp"

namespace wirefarm {

// Input that has been read, but for which the line has no room yet. It stands for the sender's own
// buffer, so the device and the journal know nothing of it.
class Backlog {
 public:
  // What any wire may hold. What clients leave behind may go beyond it, up to a limit for them all.
  static constexpr std::size_t max_bytes = std::size_t{256} * 1024;
  static constexpr std::size_t max_bytes_in_all = std::size_t{64} << 20;

  struct Source {
    Peer from;
    ClientLine line;
    bool broadcast = false;
    bool is_last = false;           // Its sender has no more to send.
    bool shared_with_next = false;  // See Arrival.
  };

  struct Input : Source {
    Bytes bytes;
  };

  explicit Backlog(bool datagrams) : datagrams_(datagrams) {}
  Backlog(const Backlog&) = delete;
  ~Backlog() { size_in_all -= size_; }

  // Returns false if there is no room for it.
  bool push(const Source& source, ByteView bytes, bool in_bulk);

  // A datagram, or as much of a stream as one read would bring.
  Input pop();

  // Says that no more will follow what it holds. Returns false if it is empty.
  bool mark_last();

  // Returns how many bytes were lost.
  std::size_t discard(const std::function<bool(std::uint64_t session)>& is_lost);

  bool empty() const { return queue_.empty(); }
  std::size_t size() const { return size_; }
  std::size_t bytes_left() const;
  std::uint64_t first_sender() const { return queue_.front().from.endpoint; }

 private:
  void resize(std::size_t size);

  static inline std::size_t size_in_all = 0;

  bool datagrams_;
  std::list<Input> queue_;
  std::size_t taken_ = 0;  // Of the first.
  std::size_t size_ = 0;   // With what each entry costs.
};

}  // namespace wirefarm
