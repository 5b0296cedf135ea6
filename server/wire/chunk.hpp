#pragma once

#include <algorithm>

#include <boost/container/small_vector.hpp>

#include "devices/core/device.hpp"
#include "server/journal/wire_frame.hpp"

namespace wirefarm {

// What is known of some bytes on a wire, apart from the bytes.
struct ChunkInfo {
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

  // On a proxy: bytes that go on before they are framed, and the frames that are then made of them
  // for the journal alone.
  bool cut_through = false;
};

// How one fault slows a chunk down. Each is kept apart, so that any of them can be taken back.
struct Slowdown {
  enum class Order {
    kept,
    by_time,     // A later chunk that is due sooner goes first.
    after_next,  // The next frame goes first, and this one right behind it.
  };

  Duration delay{};
  Duration gap{};  // Silence after the previous chunk.
  Duration byte_time{};
  Order order = Order::kept;
  const void* fault = nullptr;
};

// Bytes on their way along a wire.
struct Chunk : ChunkInfo {  // NOLINT(bugprone-exception-escape): its moves allocate nothing.
  using Buffer = boost::container::small_vector<std::uint8_t, 24>;  // Most frames need no heap.

  Buffer buffer;
  Time ready{};
  Duration byte_time{};  // The line's own. Zero is no pacing.

  // On the way out: the port's settings when the device sent it, which may have changed since.
  std::optional<LineSettings> line;

  std::vector<Slowdown> slowdowns;

  // The line's pace and all the slowdowns together. Delays add up; otherwise the slowest wins.
  Slowdown timing() const {
    Slowdown all{.byte_time = byte_time};
    for (const Slowdown& each : slowdowns) {
      all = {all.delay + each.delay, std::max(all.gap, each.gap),
             std::max(all.byte_time, each.byte_time), std::max(all.order, each.order)};
    }
    return all;
  }

  Time earliest() const { return ready + timing().delay; }
  ByteView bytes() const { return {buffer.data(), buffer.size()}; }
  WireFrame frame() const { return {framing, bytes()}; }
  void assign(ByteView bytes) { buffer.assign(bytes.begin(), bytes.end()); }

  void damage(ByteView bytes) {
    assign(bytes);
    framed = false;
    tampered = true;
  }

  // The slowdowns stay, empty, so that the chunk is still known to be late.
  template <class Test>
  void lift(Test test) {
    std::ranges::replace_if(slowdowns, test, Slowdown());
  }
};

}  // namespace wirefarm
