#include "devices/webchip/framing.hpp"

#include <algorithm>

#include "devices/webchip/words.hpp"

namespace wirefarm::webchip {
namespace {

constexpr std::uint8_t escape = 0x1B;
constexpr std::string_view header = "\x1B\x01\x1B\x01";
constexpr std::string_view trailer = "\x1B\x17";
constexpr std::size_t crc_size = 2;
constexpr std::size_t overhead = header.size() + trailer.size() + crc_size;

// CRC-16/XMODEM.
std::uint16_t crc16(ByteView bytes) {
  std::uint16_t crc = 0;
  for (const std::uint8_t byte : bytes) {
    crc = static_cast<std::uint16_t>(crc ^ byte << 8);
    for (int bit = 0; bit < 8; ++bit) {
      crc = static_cast<std::uint16_t>(crc << 1 ^ ((crc & 0x8000) != 0 ? 0x1021 : 0));
    }
  }
  return crc;
}

struct Scan {
  enum class Stop { out_of_bytes, at_trailer, at_header, at_limit };

  Stop stop = Stop::out_of_bytes;
  std::size_t size = header.size();  // The wire bytes that were read.
  Bytes packet;
  bool lone_escape = false;

  bool crc_holds(ByteView wire) const {
    return wire.size() >= size + crc_size && word_at(wire, size) == crc16(packet);
  }
};

// Unstuffs what follows a header. A stuffed packet cannot hold a header, so one starts a new frame
// even where its first ESC would pair with the byte before.
Scan scan(ByteView wire) {
  Scan result;
  bool escaped = false;
  while (result.stop == Scan::Stop::out_of_bytes && result.size < wire.size()) {
    const std::uint8_t byte = wire[result.size++];
    if (as_text(wire.first(result.size)).ends_with(header)) {
      result.stop = Scan::Stop::at_header;
    } else if (escaped && byte == trailer.back()) {
      result.stop = Scan::Stop::at_trailer;
    } else if (escaped || byte != escape) {
      result.lone_escape = result.lone_escape || (escaped && byte != escape);
      result.packet.push_back(byte);
      if (result.packet.size() + overhead > max_frame_size) result.stop = Scan::Stop::at_limit;
    }
    escaped = !escaped && byte == escape;
  }
  return result;
}

// The size of some bad bytes, less any at their end that may be the start of the next frame.
std::size_t size_before_header(ByteView bytes) {
  std::size_t kept = header.size() - 1;
  while (!as_text(bytes).ends_with(header.substr(0, kept))) --kept;
  return bytes.size() - kept;
}

// Whether the CRC is right for the bytes as they stand: the sender did not stuff them.
bool was_sent_unstuffed(ByteView wire) {
  if (wire.size() < overhead) return false;
  const ByteView packet = wire.subspan(header.size(), wire.size() - overhead);
  return as_text(wire.last(trailer.size() + crc_size)).starts_with(trailer) &&
         word_at(wire, wire.size() - crc_size) == crc16(packet);
}

Flaw flaw_of(ByteView wire, const Scan& scanned) {
  const bool ended = scanned.stop == Scan::Stop::at_trailer;
  if (ended && scanned.lone_escape) return Flaw::missing_stuffing;
  if (ended && scanned.crc_holds(wire)) return Flaw::none;
  if (scanned.stop == Scan::Stop::at_limit) return Flaw::oversized;
  if (was_sent_unstuffed(wire)) return Flaw::missing_stuffing;
  return ended ? Flaw::bad_crc : Flaw::unfinished;
}

}  // namespace

// Whatever precedes a header is noise, so the rest of an oversized frame needs no state.
std::optional<Cut> cut(ByteView pending, bool /*discarding*/) {
  if (const std::size_t start = as_text(pending).find(header); start != 0) {
    const std::size_t noise = start == std::string_view::npos ? size_before_header(pending) : start;
    return noise == 0 ? std::nullopt : std::optional(Cut{FrameKind::noise, noise});
  }
  const Scan scanned = scan(pending);
  if (scanned.stop == Scan::Stop::at_header) {
    const std::size_t size = scanned.size - header.size();
    return Cut{size < header.size() ? FrameKind::noise : FrameKind::incomplete, size};
  }
  if (scanned.stop == Scan::Stop::at_limit) {
    return Cut{FrameKind::oversized, size_before_header(pending.first(scanned.size))};
  }
  const std::size_t size = scanned.size + crc_size;
  if (scanned.stop == Scan::Stop::out_of_bytes || pending.size() < size) return std::nullopt;
  // A frame that lost its CRC must not take the next frame's header for one.
  return Cut{FrameKind::whole,
             scanned.crc_holds(pending) ? size : size_before_header(pending.first(size))};
}

Bytes enframe(const Packet& packet) {
  const Bytes plain = packet.to_bytes();
  Bytes wire = to_bytes(header);
  for (const std::uint8_t byte : plain) wire.insert(wire.end(), byte == escape ? 2 : 1, byte);
  append(wire, as_bytes(trailer));
  append_word(wire, crc16(plain));
  return wire;
}

Unframed unframe(ByteView wire) {
  if (!as_text(wire).starts_with(header)) return {Flaw::no_header};
  const Scan scanned = scan(wire);
  Unframed result{flaw_of(wire, scanned), Packet::from_bytes(scanned.packet)};
  if (result.flaw == Flaw::none && !result.packet) result.flaw = Flaw::too_short;
  if (result.flaw == Flaw::bad_crc) result.due_crc = crc16(scanned.packet);
  return result;
}

bool holds_frame_with_half_header(ByteView noise) {
  const std::string_view half = header.substr(2);
  const std::size_t start = as_text(noise).rfind(half, as_text(noise).rfind(trailer));
  if (start == std::string_view::npos) return false;
  Bytes mended = to_bytes(half);
  append(mended, noise.subspan(start));
  return unframe(mended).flaw == Flaw::none;
}

}  // namespace wirefarm::webchip
