#include "server/wire/assembler.hpp"

#include <utility>

#include "server/base/guard.hpp"

namespace wirefarm {

std::optional<Piece> next_piece(Framer& framer, const Protocol& protocol) {
  return guarded(
      "a framer", [&] { return framer.next(protocol); }, [&] { return framer.flush(); });
}

std::size_t count_pieces(const Chunk& chunk) {
  Framer framer;
  framer.add(chunk.bytes());
  std::size_t pieces = 0;
  while (next_piece(framer, chunk.framing.protocol->going(chunk.framing.direction))) ++pieces;
  return pieces + (framer.empty() ? 0 : 1);
}

void Assembler::add(const ChunkInfo& info, ByteView bytes, Duration lag) {
  if (info.cut_through != info_.cut_through) flush();
  if (info.cut_through) {
    ChunkInfo unframed = info;
    unframed.framing.kind = FrameKind::noise;
    receiver_.on_cut_through(unframed, bytes);
  }
  if (empty()) began_ = clock_.now();
  const bool held_tampered = !empty() && info_.tampered;
  const bool held_line_error = !empty() && info_.line_error;
  info_ = info;
  info_.tampered |= held_tampered;
  info_.line_error |= held_line_error;
  framer_.add(bytes);
  for (;;) {
    const Protocol& protocol = receiver_.protocol();
    const auto piece = next_piece(framer_, protocol);
    if (!piece) break;
    began_ = clock_.now();
    emit(*piece, protocol);
  }
  await_silence(lag);
}

void Assembler::flush() {
  silence_.stop();
  const Protocol& protocol = receiver_.protocol();
  if (auto piece = framer_.flush()) {
    if (protocol.silence_ends_frame && piece->kind == FrameKind::incomplete)
      piece->kind = FrameKind::whole;
    emit(*piece, protocol);
  }
}

void Assembler::end_turn() {
  if (info_.cut_through && receiver_.protocol().silence_ends_frame) flush();
}

std::size_t Assembler::clear() {
  if (info_.cut_through) flush();
  silence_.stop();
  const auto held = framer_.flush();
  return held ? held->bytes.size() : 0;
}

std::optional<Duration> Assembler::silence() const {
  const Protocol& protocol = receiver_.protocol();
  if (!protocol.silence_ends_frame || protocol.silence == Duration::zero()) return protocol.silence;
  return std::max(protocol.silence, std::optional(3 * receiver_.byte_time()));
}

void Assembler::suspend(bool suspended) {
  if (std::exchange(suspended_, suspended) == suspended) return;
  began_ = clock_.now();
  await_silence();
}

void Assembler::emit(const Piece& piece, const Protocol& protocol) {
  info_.framed = true;
  info_.framing = {protocol.share(), Direction::to_device, piece.kind,
                   protocol.medium == Medium::messages};
  receiver_.on_piece(*this, info_, piece.bytes);
}

void Assembler::await_silence(Duration lag) {
  const auto silence = empty() ? std::nullopt : this->silence();
  if (silence == Duration::zero()) return flush();  // The end of a read is no wait to suspend.
  if (!silence || suspended_) return silence_.stop();
  Time end = clock_.now() + lag + *silence;
  if (longest_wait_) end = std::min(end, began_ + *silence + *longest_wait_);
  silence_.start(clock_, std::max(end, clock_.now()), [this] { flush(); });
}

}  // namespace wirefarm
