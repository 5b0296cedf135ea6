#pragma once

#include "devices/core/framer.hpp"
#include "server/loop/clock.hpp"
#include "server/wire/chunk.hpp"

namespace wirefarm {

// If the protocol's cutter fails, all that the framer holds is one incomplete frame.
std::optional<Piece> next_piece(Framer& framer, const Protocol& protocol);
std::size_t count_pieces(const Chunk& chunk);

// Makes frames out of a stream of bytes, and gives up on one when the line falls silent.
class Assembler {
 public:
  class Receiver {
   public:
    virtual const Protocol& protocol() const = 0;
    virtual Duration byte_time() const { return {}; }
    virtual void on_piece(Assembler& assembler, const ChunkInfo& info, ByteView bytes) = 0;

    // Bytes that were added as `cut_through`, before any piece that they complete.
    virtual void on_cut_through(const ChunkInfo& /*info*/, ByteView /*bytes*/) {}

   protected:
    ~Receiver() = default;
  };

  // Real traffic may never fall silent, and somebody is waiting for it.
  static constexpr Duration longest_real_wait = std::chrono::seconds(1);

  Assembler(Clock& clock, Receiver& receiver, std::optional<Duration> longest_wait = {})
      : clock_(clock), receiver_(receiver), longest_wait_(longest_wait) {}

  // A piece has the info of its last bytes, and the damage of any of them. The bytes arrived
  // `lag` after the clock's time, so the silence behind them starts that much later.
  void add(const ChunkInfo& info, ByteView bytes, Duration lag = {});
  void flush();
  std::size_t clear();  // Returns how many bytes are lost.

  // The other side has begun to send. That ends what has cut through, if silence would.
  void end_turn();

  bool empty() const { return framer_.empty(); }
  const Peer& sender() const { return info_.peer; }

  // The protocol's, but where it ends frames it is at least the time of three bytes.
  std::optional<Duration> silence() const;

  // While we are not reading, silence proves nothing.
  void suspend(bool suspended);

 private:
  void emit(const Piece& piece, const Protocol& protocol);
  void await_silence(Duration lag = {});

  Clock& clock_;
  Receiver& receiver_;
  std::optional<Duration> longest_wait_;
  Time began_{};  // When the first of the bytes that it holds came.
  Framer framer_;
  ChunkInfo info_;
  Timer silence_;
  bool suspended_ = false;
};

}  // namespace wirefarm
