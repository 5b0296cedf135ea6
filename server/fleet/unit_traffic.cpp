#include <algorithm>
#include <utility>

#include <boost/container/small_vector.hpp>

#include "devices/core/slip.hpp"
#include "server/faults/fault_set.hpp"
#include "server/fleet/lan.hpp"
#include "server/fleet/unit.hpp"

namespace wirefarm {
namespace {

using Role = WireSpec::Role;

// While a commit is slow, input is paused at the first of these, and output lost at the second.
constexpr std::size_t congested_outbox = 256;
constexpr std::size_t full_outbox = 4096;

// Nobody has this session, so answers to it reach only the journal.
constexpr std::uint64_t api_session = UINT64_MAX;

}  // namespace

void Unit::inject(PortId port, Direction direction, ByteView bytes) {
  disturb();
  if (direction == Direction::from_device) {
    queue(port, to_bytes(bytes), {});
    outbox_.back().parcel.stray = true;
    return;
  }
  const auto deliver = [&](const Piece& piece) {
    Waybill waybill{.framing = {&device_->protocol(port), direction, piece.kind},
                    .peer = {api_session},
                    .tampered = true};
    Occasion occasion{nullptr, place(port), waybill, piece.bytes, true};
    ++activity_.frames_received;
    journal().record(occasion.place, occasion.frame());
    receive(port, occasion);
  };
  if (device_->protocol(port).medium != Medium::stream) return deliver({FrameKind::whole, bytes});
  Framer framer;
  framer.add(bytes);
  while (const auto piece = framer.next(device_->protocol(port))) deliver(*piece);
  if (const auto piece = framer.flush()) deliver(*piece);
}

void Unit::transmit_on_bus(ByteView frame) {
  if (!powered_ || bus_ == nullptr) return;
  const auto outer = std::exchange(bus_->cause_, find_wire(Role::bus_tap)->cause_being_sent());
  bus_->run_model([&] { bus_->as_bus().on_transmit(*this, frame); });
  bus_->cause_ = outer;
}

void Unit::hear(const Frame& frame, bool disturbed) {
  Wire* wire =
      bus_->model().bus->carries_main_port ? find_wire(Role::bus_tap) : Lan::udp_socket_of(*this);
  const bool tampered = bus_->occasion_ != nullptr && bus_->occasion_->waybill.tampered;
  if (bus_->occasion_ != nullptr && bus_->occasion_->disturbed) ++disturbances_;
  if (wire != nullptr) wire->overhear(frame, disturbed || tampered, bus_->last_cause_);
}

// What upsets one member upsets the line that they share.
void Unit::disturb() {
  ++disturbances_;
  if (occasion_ != nullptr) occasion_->faulted = true;
  if (bus_ == nullptr) return;
  ++bus_->disturbances_;
  for (const auto& wire : bus_->wires_) wire->expect_stray();
}

std::uint32_t Unit::disturbances() const {
  return disturbances_ + (bus_ != nullptr ? bus_->disturbances_ : 0);
}

bool Unit::owes(std::uint64_t session) const {
  return std::ranges::count(outbox_, session, &Outgoing::asker) > 0;
}

bool Unit::congested() const { return outbox_.size() >= congested_outbox; }

// The outbox counts because the answer to a frame that a fault touched is owed to nobody.
bool Unit::may_answer_later() const {
  return blueprint_.is_bus() || bus_ != nullptr || !timers_.empty() || !outbox_.empty() ||
         find_wire(Role::link) != nullptr;
}

void Unit::tamper(Wire& wire, Parcel parcel) {
  faults_ ? faults_->tamper(wire, parcel) : wire.carry({&parcel, 1});
}

void Unit::on_frame_sent(Wire& wire, const Waybill& waybill, ByteView bytes) {
  ++activity_.frames_received;
  journal().record(wire.place(), {waybill.framing, bytes});
}

void Unit::on_frame_start(Wire& wire, Duration time) {
  run_model([&] { device_->on_frame_start(wire.spec().port, time); });
}

void Unit::on_frame(Wire& wire, const Waybill& waybill, ByteView bytes) {
  receive(wire.spec().port, {&wire, wire.place(), waybill, bytes, !waybill.overheard});
}

void Unit::on_clients_changed(Wire& wire, bool newcomer) {
  const PortId port = wire.spec().port;
  const bool has_one = has_client(port);
  if (std::exchange(ports_[port].had_client, has_one) == has_one && !newcomer) return;
  const auto outer = std::exchange(cause_, has_one ? 0 : wire.session() - 1);
  run_model([&] { device_->on_clients_changed(port); });
  cause_ = outer;
}

void Unit::on_lines(Wire& wire, const GatewayLines& lines) {
  const PortId port = wire.spec().port;
  if (std::exchange(ports_[port].gateway_lines, lines) == lines) return;
  if (wire.spec().role == Role::endpoint) {
    const auto level = [](bool on) { return std::string(on ? "on" : "off"); };
    journal().record(wire.place(), EntryKind::connection,
                     {"lines", "dtr=" + level(lines.dtr) + " rts=" + level(lines.rts) +
                                   " break=" + level(lines.sending_break)});
  }
  run_model([&] { device_->on_lines(port, lines); });
}

void Unit::on_wrong_line(Wire& wire, std::string detail) {
  record_finding(wrong_line_settings(), wire.place(), std::move(detail));
}

void Unit::receive(PortId port, Occasion occasion) {
  if (!powered_ || (faults_ && faults_->hangs())) return disturb();
  const Waybill& waybill = occasion.waybill;
  last_cause_ = waybill.cause;
  occasion.disturbed = waybill.disturbances != disturbances();
  const bool wrapped = waybill.framing.slip && waybill.framing.kind == FrameKind::whole;
  const Bytes message = wrapped ? slip::decode(occasion.bytes) : Bytes();
  const Frame frame{.kind = waybill.framing.kind,
                    .bytes = wrapped ? message : occasion.bytes,
                    .from = waybill.peer,
                    .broadcast = waybill.broadcast,
                    .line_error = waybill.line_error,
                    .interruption = waybill.interruption};
  Occasion* const outer = std::exchange(occasion_, &occasion);
  run_model([&] {
    if (occasion.disturbed) device_->on_disturbance();
    device_->on_frame(port, frame);
  });
  occasion_ = outer;
}

void Unit::queue(PortId port, Bytes frame, const Delivery& delivery) {
  if (outbox_.size() >= full_outbox) {
    const auto wire = std::ranges::find(wires_, port, [](auto& each) { return each->spec().port; });
    if (wire == wires_.end()) return;
    return (*wire)->lose(Direction::from_device, frame.size(), "the database could not keep up");
  }
  react();
  Outgoing outgoing{port, delivery.to, 0};
  Parcel& parcel = outgoing.parcel;
  parcel.framing = {&device_->protocol(port), Direction::from_device};
  parcel.bytes = std::move(frame);
  parcel.ready = now() + delivery.after;
  if (delivery.to) parcel.peer = *delivery.to;
  parcel.line = device_->line(port);
  if (parcel.line && keeps_delays()) parcel.byte_time = parcel.line->byte_time();
  parcel.cause = occasion_ != nullptr || delivery.to ? last_cause_ : cause_;
  if (occasion_ != nullptr) {
    const bool tampered = occasion_->waybill.tampered;
    if (delivery.awaited && !tampered) outgoing.asker = occasion_->waybill.peer.endpoint;
    parcel.stray = tampered || (occasion_->faulted && !delivery.awaited && !delivery.to);
  }
  outbox_.push_back(std::move(outgoing));
  loop().defer(*this);
}

void Unit::settle() {
  const bool flow_changed = std::exchange(flow_changed_, false);
  for (const auto& wire : wires_) {
    if (!flow_changed && !wire->carries_lines()) continue;
    const PortState& port = ports_[wire->spec().port];
    wire->set_flow(powered_ ? port.lines : DeviceLines{false, false, false, false},
                   powered_ && port.output_held);
  }

  const std::size_t fresh = outbox_.size() - awaiting_commit_;
  const auto address = Lan::stored_address_of(*this);
  if (ledger_.clean()) return release(fresh, address, nullptr);
  awaiting_commit_ += fresh;
  ledger_.when_durable(
      [this, fresh, address, alive = outbox_lifetime_.witness()](const Error* failure) {
        const std::size_t count = alive.expired() ? 0 : fresh;
        awaiting_commit_ -= count;
        release(count, address, failure);
      });
  for (const auto& wire : wires_) wire->on_progress();
}

void Unit::release(std::size_t count, const std::optional<SocketAddress>& address,
                   const Error* failure) {
  if (failure != nullptr) {
    note("commit_failed", failure->what());
    outbox_.resize(count + awaiting_commit_);  // What came since was undone as well.
  }
  const auto finish_move =
      address && failure == nullptr ? Lan::prepare_move(*this, *address) : nullptr;
  // By position, because a client that is found on the way may make the device send more.
  for (std::size_t index = 0; index < count && failure == nullptr; ++index) {
    dispatch(std::move(outbox_[index]));
  }
  outbox_.erase(outbox_.begin(), outbox_.begin() + static_cast<std::ptrdiff_t>(count));
  if (finish_move) finish_move();
  for (const auto& wire : retired_wires_) wire->on_progress();
  for (const auto& wire : wires_) wire->on_progress();
}

void Unit::dispatch(Outgoing outgoing) {
  boost::container::small_vector<Wire*, 4> receivers;
  for (const auto& wire : wires_) {
    // Looking for a client may end a session, so it is asked again afterwards.
    if (is_meant_for(*wire, outgoing) && wire->transport().find_client() &&
        is_meant_for(*wire, outgoing)) {
      receivers.push_back(wire.get());
      if (outgoing.to) break;
    }
  }

  const bool only_one = receivers.size() == 1;
  if (only_one) receivers[0]->wrap(outgoing.parcel);
  ++activity_.frames_sent;
  journal().record(only_one ? receivers[0]->place() : place(outgoing.port),
                   outgoing.parcel.frame());
  if (receivers.empty()) count_unheard(outgoing);
  for (Wire* wire : receivers) {
    Parcel parcel = wire == receivers.back() ? std::move(outgoing.parcel) : outgoing.parcel;
    parcel.awaited = outgoing.asker == wire->session();
    wire->send(std::move(parcel));
  }
}

// What a client's frames set off is not for the next client. A bus cannot always tell.
bool Unit::is_meant_for(const Wire& wire, const Outgoing& outgoing) const {
  if (wire.spec().port != outgoing.port) return false;
  if (const auto& to = outgoing.to) {
    return to->endpoint == wire.session() ||
           (to->endpoint == 0 && wire.transport().carries_datagrams());
  }
  return !wire.is_past_session(outgoing.parcel.cause) &&
         !(blueprint_.is_bus() && wire.is_playing_out());
}

// An endpoint that nobody has ever used is missing nothing.
void Unit::count_unheard(const Outgoing& outgoing) {
  const auto wire = std::ranges::find_if(wires_, [&](const auto& each) {
    return each->spec().port == outgoing.port && each->has_had_client() &&
           (!outgoing.to || each->is_past_session(outgoing.to->endpoint));
  });
  if (wire != wires_.end()) (*wire)->lose_unheard(outgoing.parcel.bytes.size());
}

Wire* Unit::find_wire(Role role) const {
  const auto found =
      std::ranges::find_if(wires_, [role](const auto& wire) { return wire->spec().role == role; });
  return found == wires_.end() ? nullptr : found->get();
}

}  // namespace wirefarm
