// What the line does to the chip. Each event ends with the interrupt, because the built-in driver
// answers it at once.
#include "devices/arcnet/chip.hpp"

namespace wirefarm::arcnet {

NodeId Chip::id() const { return is_held() ? 0 : settings_.node_id; }

bool Chip::is_online() const {
  return id() != 0 && has(settings_.configuration, configuration::txen);
}

Timing Chip::timing() const {
  return {(settings_.setup_1 & setup_1::prescaler) == setup_1::divide_by_128,
          low_byte((settings_.configuration & configuration::extended_timeout) >> 3),
          low_byte(settings_.setup_2 & setup_2::rcntm)};
}

void Chip::on_idle_line() {
  core_.flags |= status::recon;
  update_interrupt();
}

bool Chip::would_interrupt_on_idle_line() const {
  return id() != 0 && !interrupt_ && has(settings_.mask, status::recon);
}

void Chip::on_successor(NodeId id) {
  core_.next_id = id;
  core_.diagnostics |= diagnostic::new_next_id;
  update_interrupt();
}

// A cancelled command stores no interrupt: TTA and TRI are for packets only (6.5).
void Chip::on_token() {
  if (!is_cancelling()) return;
  if (core_.transmitter.is_cancelling()) core_.naks = 0;
  core_.transmitter.drop_cancelled();
  core_.receiver.drop_cancelled();
  update_interrupt();
}

bool Chip::is_cancelling() const {
  return core_.transmitter.is_cancelling() || core_.receiver.is_cancelling();
}

std::optional<NodeId> Chip::destination() const {
  if (!core_.transmitter.is_enabled()) return std::nullopt;
  return ram_.load(command::page_address(core_.transmitter.command()) + 1, 1).front();
}

// The counter wraps round, so a cleared EXCNAK comes again after as many more (6.8).
void Chip::on_naks(std::uint64_t count) {
  const unsigned limit = has(settings_.setup_1, setup_1::four_naks) ? 4 : 128;
  if (core_.naks % limit + count >= limit) core_.diagnostics |= diagnostic::excnak;
  core_.naks = low_byte(core_.naks + count);
  update_interrupt();
}

Packet Chip::fetch_packet() {
  const std::size_t page = command::page_address(core_.transmitter.command());
  ram_.store(page, Bytes{id()});
  const Bytes header = ram_.load(page, 4);
  const std::size_t size = size_in(header);
  return {id(), header[1], handles(size) ? ram_.load(page + data_offset(size), size) : Bytes{}};
}

void Chip::on_transmitted(bool acknowledged) {
  core_.transmitter.finish();
  core_.naks = 0;
  if (is_chaining()) {
    core_.transmitter.store_interrupt(acknowledged);
  } else {
    core_.flags |= bit_if(acknowledged, status::tma);
  }
  update_interrupt();
}

bool Chip::accepts(const Packet& packet) const {
  if (!has_free_buffer() || !handles(packet.data.size())) return false;
  if (packet.destination == id() || receives_all()) return true;
  return packet.destination == broadcast_id && has(core_.receiver.command(), command::broadcasts);
}

// The bytes are in the page before the CRC shows whether they were good.
void Chip::on_packet(const Packet& packet, bool intact) {
  ram_.store_packet(command::page_address(core_.receiver.command()), packet);
  if (!intact) return;
  core_.receiver.finish();
  if (is_chaining()) core_.receiver.store_interrupt(true);
  update_interrupt();
}

bool Chip::listens_to(NodeId destination) const {
  if (destination == id() || receives_all()) return true;
  return destination == broadcast_id &&
         (!core_.last_receive || has(*core_.last_receive, command::broadcasts));
}

bool Chip::would_miss(NodeId destination) const {
  return !has_free_buffer() && destination != id() && listens_to(destination);
}

bool Chip::has_interrupt_to_service() const {
  return interrupt_ || (core_.receive_interrupted && has_filled_buffer());
}

bool Chip::handles(std::size_t size) const {
  return is_legal_size(size) && (settings_.long_packets || !is_long(size));
}

}  // namespace wirefarm::arcnet
