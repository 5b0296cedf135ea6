#include "devices/ip71x/mcu_link.hpp"

#include <algorithm>

#include "devices/core/text.hpp"
#include "devices/ip71x/commands.hpp"
#include "devices/ip71x/findings.hpp"

namespace wirefarm::ip71x {
namespace {

constexpr std::size_t max_unread = 16;
constexpr std::uint8_t transparent_type = 0x00;
constexpr std::uint8_t idle_miso = 0x00;
constexpr std::uint8_t reading_mosi = 0xFF;

// There may be more than one payload if the bytes gathered under another mode.
std::vector<Bytes> wrap(ByteView bytes) {
  std::vector<Bytes> packets;
  for (Reader reader(bytes); !reader.rest().empty();) {
    const ByteView payload = reader.take(std::min(reader.rest().size(), max_payload));
    packets.push_back(make_packet(transparent_type, payload));
  }
  return packets;
}

}  // namespace

Interface McuLink::interface() const {
  return interface_of(context_.properties().integer("interface_mode")).value();
}

void McuLink::set_mode(std::uint16_t mode) {
  context_.set("interface_mode", std::int64_t{mode});
  on_mode_changed();
}

void McuLink::on_mode_changed() {
  if (interface() != Interface::spi) unread_.clear();
}

std::vector<Bytes> McuLink::receive(const Frame& frame) {
  switch (interface()) {
    case Interface::uart:
      return {to_bytes(frame.bytes)};
    case Interface::transparent_uart:
      return wrap(frame.bytes);
    case Interface::spi:
      return transact(frame);
    case Interface::i2c:
      context_.report(finding::i2c_mode, concat(frame.bytes.size(), " bytes were dropped"));
  }
  return {};
}

void McuLink::send(Outgoing outgoing) {
  const Bytes& packet = outgoing.packet;
  switch (interface()) {
    case Interface::uart:
      context_.send(mcu_port, packet, {outgoing.to});
      if (outgoing.next_mode) set_mode(*outgoing.next_mode);
      break;
    case Interface::transparent_uart:
      if (type_of(packet) != system_type && !payload_of(packet).empty()) {
        context_.send(mcu_port, to_bytes(payload_of(packet)), {outgoing.to});
      }
      break;
    case Interface::spi:
      if (unread_.size() == max_unread) {
        context_.note("spi_overflow", concat("dropped ", to_hex(packet)));
      } else {
        unread_.push_back(std::move(outgoing));
      }
      break;
    case Interface::i2c:
      break;
  }
}

// One chip select. The count leaves while the first byte arrives, so it opens every answer.
std::vector<Bytes> McuLink::transact(const Frame& frame) {
  if (frame.kind == FrameKind::noise) return {};
  const ByteView mosi = frame.bytes;
  if (frame.kind != FrameKind::whole || mosi.empty()) {
    report_transaction("the message is empty, cut short, too long or wrongly escaped");
    return {};
  }
  Bytes miso{static_cast<std::uint8_t>(unread_.size())};
  const auto next_mode = mosi[0] == spi_read ? shift_out(mosi.subspan(1), miso) : std::nullopt;
  miso.resize(mosi.size(), idle_miso);
  context_.send(mcu_port, std::move(miso), {frame.from});
  if (next_mode) set_mode(*next_mode);

  if (is_length(mosi[0])) return {to_bytes(mosi)};
  if (mosi[0] == spi_status) {
    if (mosi.size() > 1) report_transaction(concat("a status read of ", mosi.size(), " bytes"));
  } else if (mosi[0] != spi_read) {
    report_transaction(concat("the first byte is ", format_byte(mosi[0])));
  }
  return {};
}

// Adds the oldest packet to `miso`. If `mosi` clocks all of it out, returns the mode that follows.
std::optional<std::uint16_t> McuLink::shift_out(ByteView mosi, Bytes& miso) {
  if (std::ranges::any_of(mosi, [](std::uint8_t byte) { return byte != reading_mosi; })) {
    report_transaction("MOSI is not 0xFF throughout a read");
  }
  if (mosi.empty() || unread_.empty()) return std::nullopt;
  const Bytes& packet = unread_.front().packet;
  append(miso, packet);
  if (mosi.size() < packet.size()) {
    report_transaction(
        concat("the read ended after ", mosi.size(), " of ", packet.size(), " bytes"));
    return std::nullopt;
  }
  const auto next_mode = unread_.front().next_mode;
  unread_.erase(unread_.begin());
  return next_mode;
}

void McuLink::report_transaction(std::string detail) {
  context_.report(finding::bad_spi_transaction, std::move(detail));
}

}  // namespace wirefarm::ip71x
