#include "devices/ip71x/mcu_link.hpp"

#include <algorithm>
#include <utility>

#include "devices/core/text.hpp"
#include "devices/ip71x/findings.hpp"

namespace wirefarm::ip71x {
namespace {

constexpr std::uint8_t transparent_type = 0x00;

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

void McuLink::set_mode(std::uint16_t mode) {
  context_.set("interface_mode", std::int64_t{mode});
  follow_mode();
}

void McuLink::follow_mode() {
  const std::uint16_t before = std::exchange(mode_, stored_mode());
  if (mode_ == before) return;
  if (slave_ && interface() != interface_of(before)) {
    if (slave_->unread() > 0) {
      context_.note("unread_dropped",
                    fmt::format("{} packets went with the old mode", slave_->unread()));
    }
    slave_.reset();
  }
  if (!is_uart(interface())) {
    slave_ ? slave_->set_mode(mode_) : void(slave_.emplace(mode_));
  } else if (low_byte(mode_) != 0) {
    context_.note("not_modelled",
                  fmt::format("the UART stays 8N1: the datasheet has no coding for {} in B7 to B0",
                              format_byte(low_byte(mode_))));
  }
  update_interrupt();
}

// INT is a level, so a newcomer sees it too.
void McuLink::on_clients_changed() {
  interrupt_ = false;
  if (context_.has_client(mcu_port)) update_interrupt();
}

std::vector<Bytes> McuLink::receive(const Frame& frame) {
  if (interface() == Interface::transparent_uart) return wrap(frame.bytes);
  std::vector<Bytes> packets;
  slave_ ? receive_message(frame, packets) : admit(frame.bytes, packets);
  return packets;
}

void McuLink::send(Outgoing outgoing) {
  const Bytes& packet = outgoing.packet;
  if (slave_) {
    if (slave_->offer(packet, outgoing.next_mode)) return update_interrupt();
    context_.note(interface() == Interface::spi ? "spi_overflow" : "i2c_overflow",
                  fmt::format("dropped {}", to_hex(packet)));
  } else if (interface() == Interface::uart) {
    context_.send(mcu_port, packet, {outgoing.to});
    if (outgoing.next_mode) set_mode(*outgoing.next_mode);
  } else if (type_of(packet) != system_type && !payload_of(packet).empty()) {
    context_.send(mcu_port, payload_of(packet), {outgoing.to});
  }
}

std::uint16_t McuLink::stored_mode() const {
  return static_cast<std::uint16_t>(context_.properties().integer("interface_mode"));
}

void McuLink::receive_message(const Frame& frame, std::vector<Bytes>& packets) {
  if (frame.kind == FrameKind::noise) return;
  const ByteView message = frame.bytes;
  if (frame.kind != FrameKind::whole || message.empty()) {
    return blame({interface() == Interface::spi ? finding::bad_spi_transaction : finding::i2c_mode,
                  "the message is empty, cut short, too long or wrongly escaped"});
  }
  if (message[0] == transfer_part) {
    Bytes answer{transfer_part};
    append(answer, slave_->exchange(message.subspan(1)));
    return context_.send(mcu_port, answer, {frame.from});
  }
  if (message.size() == 1 && message[0] == transfer_end) {
    context_.send(mcu_port, Bytes{transfer_end}, {frame.from});
    return end_transfer(packets);
  }
  end_transfer(packets);  // One that was left open, whose end may change the mode.
  if (!slave_) return;
  context_.send(mcu_port, slave_->exchange(message), {frame.from});
  end_transfer(packets);
}

void McuLink::end_transfer(std::vector<Bytes>& packets) {
  if (!slave_->in_transfer()) return;
  const Slave::Outcome outcome = slave_->end_transfer();
  if (outcome.flaw) {
    blame(*outcome.flaw);
  } else if (outcome.written) {
    admit(*outcome.written, packets);
  } else {
    doubted_ = false;
  }
  if (outcome.next_mode) set_mode(*outcome.next_mode);
  update_interrupt();
}

void McuLink::admit(ByteView packet, std::vector<Bytes>& packets) {
  if (auto flaw = find_flaw(packet)) return blame(std::move(*flaw));
  doubted_ = false;
  packets.push_back(to_bytes(packet));
}

void McuLink::blame(Flaw flaw) {
  if (!doubted_) context_.report(flaw.finding, std::move(flaw.detail));
}

void McuLink::update_interrupt() {
  const bool i2c = interface() == Interface::i2c;
  const bool active = i2c && (mode_ & two_wire_bit) == 0 && slave_->unread() > 0;
  if (std::exchange(interrupt_, active) == active || !i2c) return;
  context_.send(mcu_port, Bytes{interrupt_level, active}, {.awaited = false});
}

}  // namespace wirefarm::ip71x
