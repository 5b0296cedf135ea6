#include "devices/webchip/receiver.hpp"

#include "devices/core/text.hpp"
#include "devices/webchip/framing.hpp"
#include "devices/webchip/names.hpp"
#include "devices/webchip/words.hpp"

namespace wirefarm::webchip {

std::optional<Packet> Receiver::read(const Frame& frame) {
  if (frame.line_error) return std::nullopt;
  if (frame.kind == FrameKind::noise) {
    examine_noise(frame.bytes);
    return std::nullopt;
  }
  noise_.clear();
  Unframed unframed = unframe(frame.bytes);
  switch (frame.kind == FrameKind::oversized ? Flaw::oversized : unframed.flaw) {
    case Flaw::none:
      return std::move(unframed.packet);
    case Flaw::no_header:
      break;
    case Flaw::oversized:
      context_.report(finding::oversized_frame,
                      fmt::format("the frame has more than {} bytes", max_frame_size));
      break;
    case Flaw::missing_stuffing:
      context_.report(finding::missing_stuffing, "a 1B in the packet is not doubled");
      break;
    case Flaw::bad_crc: {
      Bytes due;
      append_word(due, unframed.due_crc);
      context_.report(finding::bad_crc, fmt::format("the CRC should be {}", to_hex(due)));
      break;
    }
    case Flaw::unfinished:
      context_.report(finding::malformed_frame, "the frame has no ESC ETB");
      break;
    case Flaw::too_short:
      context_.report(finding::malformed_frame, "the packet ends before its command");
      break;
  }
  return std::nullopt;
}

void Receiver::examine_noise(ByteView bytes) {
  append(noise_, bytes);
  const bool is_frame = holds_frame_with_half_header(noise_);
  if (is_frame) context_.report(finding::malformed_frame, "the header has 1B 01 once, not twice");
  const std::size_t kept = is_frame ? 0 : std::min(noise_.size(), 2 * max_frame_size);
  noise_ = to_bytes(ByteView(noise_).last(kept));
}

}  // namespace wirefarm::webchip
