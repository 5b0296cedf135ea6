#include "devices/ip71x/protocols.hpp"

#include "devices/ip71x/decode.hpp"
#include "devices/ip71x/packet.hpp"

namespace wirefarm::ip71x {
namespace {

// Both are ours. IPB has no delimiter, so only silence can end a broken packet.
constexpr Duration resynchronise_after = std::chrono::milliseconds(100);
constexpr Duration pack_after = std::chrono::milliseconds(20);

std::optional<Cut> cut_full_payload(ByteView pending, bool /*discarding*/) {
  if (pending.size() < max_payload) return std::nullopt;
  return Cut{FrameKind::whole, max_payload};
}

std::optional<Cut> cut_any_payload(ByteView pending, bool /*discarding*/) {
  return Cut{FrameKind::whole, std::min(pending.size(), max_payload)};
}

const Protocol lan{Medium::packets, cut_packet, decode_lan, resynchronise_after};
const Protocol uart{Medium::stream, cut_packet, decode_uart, resynchronise_after};
const Protocol transparent{.medium = Medium::stream,
                           .cut = cut_full_payload,
                           .decode = decode_transparent,
                           .silence = pack_after,
                           .silence_ends_frame = true};
const Protocol instant{Medium::stream, cut_any_payload, decode_transparent, Duration::zero()};
const Protocol spi{Medium::messages, nullptr, decode_spi, std::nullopt};
const Protocol i2c{Medium::messages, nullptr, decode_i2c, resynchronise_after};

}  // namespace

const Protocol& lan_protocol() { return lan; }

const Protocol& mcu_protocol(Interface interface, bool keeps_delays) {
  if (interface == Interface::transparent_uart) return keeps_delays ? transparent : instant;
  if (interface == Interface::i2c) return i2c;
  return interface == Interface::spi ? spi : uart;
}

}  // namespace wirefarm::ip71x
