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

  // The session whose frame this is, or set it off, if any. It passes through buses.
  std::uint64_t cause = 0;

  // The device's count of disturbances when the frame before this one came.
  std::uint32_t disturbances = 0;

  bool framed = true;       // Still exactly the piece that `framing` describes.
  bool tampered = false;    // What is wrong with it is not the gateway's doing.
  bool line_error = false;  // Sent with other serial settings than the receiver's.
  bool overheard = false;   // The bus has journalled it; the device does only if it reacts.
  bool awaited = false;     // A request or an answer, which the gateway should wait for.
  bool stray = false;       // An extra, which the gateway could take for an answer.
};

// How one fault slows a parcel down. Each is kept apart, so that any of them can be taken back.
struct Holdup {
  enum class Order {
    kept,
    by_time,     // A later parcel that is due sooner goes first.
    after_next,  // The next frame goes first, and this one right behind it.
  };

  Duration delay{};
  Duration gap{};  // Silence after the previous parcel.
  Duration byte_time{};
  Order order = Order::kept;
  const void* fault = nullptr;
};

// Bytes on their way along a wire.
struct Parcel : Waybill {
  Bytes bytes;
  Time ready{};
  Duration byte_time{};  // The line's own. Zero is no pacing.

  // On the way out: the port's settings when the device sent it, which may have changed since.
  std::optional<LineSettings> line;

  std::vector<Holdup> holdups;

  // The line's pace and all the holdups together. Delays add up; otherwise the slowest wins.
  Holdup timing() const {
    Holdup all{.byte_time = byte_time};
    for (const Holdup& each : holdups) {
      all = {all.delay + each.delay, std::max(all.gap, each.gap),
             std::max(all.byte_time, each.byte_time), std::max(all.order, each.order)};
    }
    return all;
  }

  Time earliest() const { return ready + timing().delay; }
  WireFrame frame() const { return {framing, bytes}; }

  // For whoever changes the bytes.
  void mark_damaged() {
    framed = false;
    tampered = true;
  }
};

}  // namespace wirefarm
