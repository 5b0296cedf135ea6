#pragma once

#include "devices/core/device.hpp"
#include "server/journal/wire_frame.hpp"

namespace wirefarm {

// What is known of some bytes on a wire, apart from the bytes.
struct Waybill {
  Framing framing;
  Peer peer;  // The sender, or on the way out the receiver. Empty means whoever is there.
  bool broadcast = false;
  std::shared_ptr<const Interruption> interruption;

  bool framed = true;       // Still exactly the piece that `framing` describes.
  bool tampered = false;    // What is wrong with it is not the gateway's doing.
  bool line_error = false;  // Sent with other serial settings than the receiver's.
  bool overheard = false;   // The bus has journalled it; the device does only if it reacts.
  bool awaited = false;     // A request or an answer, which the gateway should wait for.
};

// Bytes on their way along a wire.
struct Parcel : Waybill {
  Bytes bytes;
  Time earliest{};
  Duration gap{};        // Silence after the previous parcel.
  Duration byte_time{};  // Zero is no pacing.

  // On the way out: the port's settings when the device sent it, which may have changed since.
  std::optional<LineSettings> line;

  enum class Order {
    kept,
    by_time,     // A later parcel that is due sooner goes first.
    after_next,  // The next parcel goes first, and this one right behind it.
  };
  Order order = Order::kept;

  // For each fault that has slowed it down, the timing that it had before.
  struct Holdup {
    const void* fault;
    Time earliest;
    Duration gap;
    Duration byte_time;

    bool operator==(const Holdup&) const = default;
  };
  std::vector<Holdup> holdups;

  Holdup holdup_by(const void* fault) const { return {fault, earliest, gap, byte_time}; }

  WireFrame frame() const { return {framing, bytes}; }

  // For whoever changes the bytes.
  void mark_damaged() {
    framed = false;
    tampered = true;
  }
};

}  // namespace wirefarm
