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

std::size_t Assembler::clear() {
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
  if (std::exchange(suspended_, suspended) != suspended) await_silence();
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
  silence_.start_in(clock_, lag + *silence, [this] { flush(); });
}

}  // namespace wirefarm
