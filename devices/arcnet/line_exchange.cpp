// What a station does with the token: enquiry, packet and acknowledgement (datasheet 6.4.2).
#include "devices/arcnet/line.hpp"
#include "devices/arcnet/names.hpp"
#include "devices/core/text.hpp"

namespace wirefarm::arcnet {

void Line::use_token() {
  const std::optional<NodeId> destination = next_destination();
  if (!destination) return invite();
  if (hold_for(*destination)) return;

  exchange_ = {.injected = holder_->injected.has_value()};
  exchange_.packet = exchange_.injected ? *std::exchange(holder_->injected, std::nullopt)
                                        : Packet{token_holder(), *destination};
  ++effort_;
  if (exchange_.packet.destination == broadcast_id) return send_packet();
  exchange_.repeated = !exchange_.injected && is_refused_as_before(*holder_);
  note("enquiry");
  transmit(timing().invitation(), Phase::answer_enquiry, timing().turnaround());
}

std::optional<NodeId> Line::next_destination() const {
  return holder_->injected ? holder_->injected->destination : holder_->chip.destination();
}

bool Line::can_hear(const Station& station) const {
  return &station != holder_ && station.presence.hears() && roster_.shares_rate(station);
}

Station* Line::addressee(const Station& sender, NodeId id) const {
  for (Station* station : roster_.answering(id)) {
    if (station != &sender) return station;
  }
  return nullptr;
}

// Once EXCNAK is set, one more NAK changes nothing that anyone can see. A driver may leave it so
// for ever, so these enquiries count as part of an idle ring, and are not journalled.
bool Line::is_refused_as_before(const Station& sender) const {
  if (!sender.chip.has_excessive_naks()) return false;
  const Station* station = addressee(sender, sender.chip.destination().value_or(broadcast_id));
  return station != nullptr && !station->chip.has_free_buffer();
}

void Line::answer_enquiry() {
  const Station* station = addressee(*holder_, exchange_.packet.destination);
  if (station == nullptr || station->chip.has_free_buffer()) exchange_.repeated = false;
  if (station == nullptr) {
    note("no_answer", "enquiry");
    return schedule(Phase::conclude, timing().no_response() - timing().turnaround());
  }
  if (!exchange_.repeated && strikes(fault::enquiry_noise)) {
    note("noise", "enquiry");
    return garble(timing().reply(),
                  fmt::format("noise answered an enquiry of node {}", token_holder()));
  }
  if (station->chip.has_free_buffer()) {
    note("ack", "enquiry");
    return transmit(timing().reply(), Phase::send_packet, timing().turnaround());
  }
  note("nak");

  // Hurrying through the retries would give an outside driver no chance to free a buffer.
  if (!exchange_.repeated && !station->board.has_outside_driver()) calm_passes_ = 0;
  transmit(timing().reply(), Phase::count_nak, timing().turnaround());
}

void Line::count_nak() {
  if (!exchange_.injected) holder_->chip.on_naks(1);
  if (holder_->chip.is_cancelling()) calm_passes_ = 0;
  invite();
}

// A receiver that is enabled after this has missed the start.
void Line::send_packet() {
  if (!exchange_.injected) exchange_.packet = holder_->chip.fetch_packet();
  const bool is_broadcast = exchange_.packet.destination == broadcast_id;
  for (Station* station : roster_.stations()) {
    station->receiving = can_hear(*station) && station->chip.accepts(exchange_.packet);
    if (is_broadcast && can_hear(*station) && station->chip.would_miss(broadcast_id)) {
      station->board.note("broadcast_missed",
                          fmt::format("from node {}: no free buffer", token_holder()));
    }
  }
  transmit(timing().packet(exchange_.packet.data.size()), Phase::deliver_packet);
}

void Line::deliver_packet() {
  Packet& packet = exchange_.packet;
  ++statistics_.packets;
  ++holder_->packets_sent;
  const bool intact = !packet.data.empty() && !strikes(fault::corrupt_packet);
  if (intact) {
    context_.trace(0, Direction::from_device, packet.addressed());
  } else {
    note("bad_packet", packet.data.empty() ? "illegal length" : "wrong CRC");
    if (!packet.data.empty()) packet.data[context_.random() % packet.data.size()] ^= 0x01;
  }

  const Station* acknowledger = addressee(*holder_, packet.destination);
  for (Station* station : roster_.stations()) {
    if (!station->receiving || !station->presence.hears() || !station->chip.accepts(packet)) {
      continue;
    }
    if (intact) ++station->packets_received;
    if (station == acknowledger) exchange_.acknowledged = intact;
    station->chip.on_packet(packet, intact);
  }
  schedule(packet.destination == broadcast_id ? Phase::conclude : Phase::acknowledge,
           timing().turnaround());
}

void Line::acknowledge() {
  if (exchange_.acknowledged && !strikes(fault::lost_ack)) {
    note("ack", "packet");
    return transmit(timing().reply(), Phase::conclude, timing().turnaround());
  }
  exchange_.acknowledged = false;
  note("no_answer", "packet");
  schedule(Phase::conclude, timing().no_response() - timing().turnaround());
}

void Line::conclude() {
  calm_passes_ = 0;
  if (!exchange_.injected) holder_->chip.on_transmitted(exchange_.acknowledged);
  invite();
}

bool Line::strikes(std::string_view fault) {
  return holder_->board.suffers(fault) || context_.fault(fault) != nullptr;
}

void Line::note(std::string_view event, std::string_view what) {
  if (exchange_.repeated) return;
  context_.note(event, fmt::format("{} to {}{}{}", token_holder(), exchange_.packet.destination,
                                   what.empty() ? "" : ": ", what));
}

}  // namespace wirefarm::arcnet
