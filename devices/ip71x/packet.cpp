#include "devices/ip71x/packet.hpp"

#include <algorithm>
#include <numeric>

#include "devices/core/text.hpp"
#include "devices/ip71x/findings.hpp"

namespace wirefarm::ip71x {

std::uint8_t checksum(ByteView bytes) {
  return static_cast<std::uint8_t>(std::accumulate(bytes.begin(), bytes.end(), 0U));
}

Bytes make_packet(std::uint8_t type, ByteView payload) {
  Bytes packet(min_length + payload.size() + 1);
  packet[0] = static_cast<std::uint8_t>(packet.size() - 1);
  packet[1] = type;
  std::ranges::copy(payload, packet.begin() + min_length);
  packet.back() = checksum(packet);
  return packet;
}

std::optional<Flaw> find_flaw(ByteView packet) {
  if (packet.empty()) return Flaw{finding::bad_length, "the packet is empty"};
  const std::size_t length = packet[0];
  if (!is_length(packet[0])) {
    return Flaw{finding::bad_length, fmt::format("the length byte is {}, not 2 to 137", length)};
  }
  if (packet.size() != length + 1) {
    return Flaw{finding::bad_length, fmt::format("the length byte calls for {} bytes, but {} came",
                                                 length + 1, packet.size())};
  }
  const std::uint8_t sum = checksum(packet.first(length));
  if (packet.back() != sum) {
    return Flaw{finding::bad_checksum, fmt::format("the checksum is {}, not {}",
                                                   format_byte(packet.back()), format_byte(sum))};
  }
  return std::nullopt;
}

std::optional<Cut> cut_packet(ByteView pending, bool /*discarding*/) {
  const std::size_t noise = std::ranges::find_if(pending, is_length) - pending.begin();
  if (noise > 0) return Cut{FrameKind::noise, noise};
  const std::size_t size = pending[0] + 1;
  if (pending.size() < size) return std::nullopt;
  return Cut{FrameKind::whole, size};
}

ByteView Reader::take(std::size_t size) {
  const ByteView taken = rest_.first(size);
  rest_ = rest_.subspan(size);
  return taken;
}

std::uint16_t Reader::word() {
  const ByteView bytes = take(2);
  return static_cast<std::uint16_t>(bytes[0] | bytes[1] << 8);
}

Ipv4 Reader::ip() { return {byte(), byte(), byte(), byte()}; }

void append_word(Bytes& to, std::int64_t word) {
  to.push_back(static_cast<std::uint8_t>(word));
  to.push_back(static_cast<std::uint8_t>(word >> 8));
}

std::string format_byte(std::uint8_t byte) { return fmt::format("0x{}", to_hex({&byte, 1})); }

std::string format_word(std::uint16_t word) {
  const std::array bytes{static_cast<std::uint8_t>(word >> 8), static_cast<std::uint8_t>(word)};
  return fmt::format("0x{}", to_hex(bytes, ""));
}

}  // namespace wirefarm::ip71x
