#include "server/wire/assembler.hpp"

#include <utility>

namespace wirefarm {

void Assembler::add(const Waybill& waybill, ByteView bytes, Duration lag) {
  const bool held_tampered = !empty() && waybill_.tampered;
  const bool held_line_error = !empty() && waybill_.line_error;
  waybill_ = waybill;
  waybill_.tampered |= held_tampered;
  waybill_.line_error |= held_line_error;
  framer_.add(bytes);
  for (;;) {
    const Protocol& protocol = receiver_.protocol();
    const auto piece = framer_.next(protocol);
    if (!piece) break;
    emit(*piece, protocol);
  }
  await_silence(lag);
}

void Assembler::flush() {
  silence_.stop();
  const Protocol& protocol = receiver_.protocol();
  if (auto piece = framer_.flush()) {
    if (protocol.silence_ends_frame) piece->kind = FrameKind::whole;
    emit(*piece, protocol);
  }
}

std::size_t Assembler::clear() {
  silence_.stop();
  const auto held = framer_.flush();
  return held ? held->bytes.size() : 0;
}

void Assembler::suspend(bool suspended) {
  if (std::exchange(suspended_, suspended) != suspended) await_silence();
}

void Assembler::emit(const Piece& piece, const Protocol& protocol) {
  waybill_.framed = true;
  waybill_.framing = {&protocol, Direction::to_device, piece.kind,
                      protocol.medium == Medium::messages};
  receiver_.on_piece(*this, waybill_, piece.bytes);
}

void Assembler::await_silence(Duration lag) {
  const auto silence = empty() || suspended_ ? std::nullopt : receiver_.protocol().silence;
  if (!silence) return silence_.stop();
  if (*silence == Duration::zero()) return flush();
  silence_.start(clock_, clock_.now() + lag + *silence, [this] { flush(); });
}

}  // namespace wirefarm
