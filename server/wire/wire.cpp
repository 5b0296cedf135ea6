#include "server/wire/wire.hpp"

#include <utility>

#include "devices/core/error.hpp"
#include "devices/core/slip.hpp"
#include "devices/core/text.hpp"
#include "server/wire/uart.hpp"

namespace wirefarm {
namespace {

using Role = WireSpec::Role;

// How long a client that has finished sending is kept, if an answer may still come.
constexpr Duration linger_time = std::chrono::seconds(1);

std::uint64_t new_session() {
  static std::uint64_t last = 0;
  return ++last;
}

}  // namespace

struct Wire::Traffic {
  Traffic(Wire& wire, Clock& clock)
      : as_sent(clock, wire),
        inbound(clock, wire, false),
        as_received(clock, wire),
        outbound(clock, wire, !wire.transport_->carries_datagrams()) {}

  Assembler as_sent;
  Lane inbound;
  Assembler as_received;
  Lane outbound;

  Bytes request;
  Time last_request{};
  bool request_in_this_read = false;
  bool lost_frame_start = false;  // Until the next whole frame, the gateway is not to blame.
  bool paused = false;
  bool input_ended = false;
  Timer linger;
  std::string reported_mismatch;
};

Wire::Wire(WireOwner& owner, WireSpec spec, SharedPlace place, std::unique_ptr<Transport> transport)
    : owner_(owner),
      spec_(std::move(spec)),
      place_(std::move(place)),
      transport_(std::move(transport)),
      session_(new_session()) {}

Wire::~Wire() = default;

void Wire::move_to(const Url& url, std::unique_ptr<Transport> transport) {
  spec_.url = url;
  transport_ = std::move(transport);
  problem_.clear();
  start();
  if (traffic_) transport_->pause_input(traffic_->paused);
}

void Wire::set_listening(bool listening) {
  if (!listening) return transport_->stop_listening();
  try {
    transport_->listen();
    problem_.clear();
  } catch (const Error& error) {
    if (std::exchange(problem_, error.what()) == problem_) return;
    owner_.journal().record(place_, EntryKind::event, {"unreachable", problem_});
  }
}

void Wire::overhear(const Frame& frame, bool disturbed) {
  if (!transport_->listening()) return;
  take_in({.peer = {session_, frame.from.remote, transport_->address()},
           .broadcast = frame.broadcast,
           .interruption = frame.interruption,
           .tampered = disturbed,
           .line_error = frame.line_error,
           .overheard = true},
          frame.bytes);
}

void Wire::wrap(Parcel& parcel) const {
  if (parcel.framing.slip || parcel.framing.protocol->medium != Medium::messages) return;
  if (transport_->carries_datagrams()) return;
  parcel.bytes = slip::encode(parcel.bytes);
  parcel.framing.slip = true;
}

void Wire::send(Parcel parcel) {
  wrap(parcel);
  if (spec_.role == Role::bus_tap) parcel.byte_time = {};
  owner_.tamper(*this, std::move(parcel));
}

void Wire::carry(Parcel parcel) {
  const bool inbound = parcel.framing.direction == Direction::to_device;
  if (owner_.has_strict_line() || !inbound) {
    const auto line = parcel.line ? parcel.line : owner_.device().line(spec_.port);
    if (const auto client = check_line(line); client && owner_.has_strict_line()) {
      parcel.bytes = misread(parcel.bytes, inbound ? *client : *line, inbound ? *line : *client);
      parcel.mark_damaged();
      parcel.line_error = true;
    }
  }
  const std::size_t size = parcel.bytes.size();
  Lane& lane = inbound ? traffic().inbound : traffic().outbound;
  if (!lane.push(std::move(parcel))) dropped_bytes_ += size;
}

bool Wire::is_reordering(Direction direction) const {
  return traffic_ && (direction == Direction::to_device ? traffic_->inbound : traffic_->outbound)
                         .is_reordering();
}

void Wire::let_go(const void* fault) {
  if (!traffic_) return;
  traffic_->inbound.let_go(fault);
  traffic_->outbound.let_go(fault);
}

void Wire::set_flow(const DeviceLines& lines, bool output_held) {
  clear_to_send_ = lines.cts;
  transport_->describe_device(owner_.device().line(spec_.port), lines);
  if (!traffic_ && !output_held && clear_to_send_) return;
  traffic().outbound.hold(output_held);
  follow_cts();
}

void Wire::drop_cts() {
  clear_to_send_ = false;
  follow_cts();
}

void Wire::follow_cts() {
  traffic().inbound.hold(!clear_to_send_ && transport_->client_line().hardware_flow);
}

void Wire::jam(Time until) { traffic().outbound.jam(until); }

void Wire::clear() {
  transport_->discard_output();
  if (!traffic_) return;
  traffic_->lost_frame_start |= !traffic_->as_sent.empty();
  traffic_->as_sent.clear();
  traffic_->inbound.clear();
  traffic_->as_received.clear();
  traffic_->outbound.clear();
  traffic_->reported_mismatch.clear();
  on_progress();
}

void Wire::on_progress() {
  if (!traffic_) return;
  const bool congested = traffic_->inbound.congested() || owner_.congested();
  if (std::exchange(traffic_->paused, congested) != congested) {
    transport_->pause_input(congested);
    traffic_->as_sent.suspend(congested);
  }
  if (traffic_->input_ended) close_when_idle();
}

Wire::Traffic& Wire::traffic() {
  if (!traffic_) traffic_ = std::make_unique<Traffic>(*this, owner_.loop().clock());
  return *traffic_;
}

void Wire::take_in(Waybill waybill, ByteView bytes) {
  traffic().request_in_this_read = false;
  if (is_one_frame_a_datagram()) {
    waybill.framing = {&protocol()};
    admit(waybill, bytes);
  } else {
    traffic_->as_sent.add(waybill, bytes, lag_of(waybill));
  }
  on_progress();
}

void Wire::admit(const Waybill& waybill, ByteView bytes) {
  // An instant device does not wait for timers that are behind: a pause would strand its input.
  const Duration wait = owner_.keeps_delays() ? lag_of(waybill) : Duration();
  Parcel parcel{waybill, to_bytes(bytes), owner_.loop().now() + wait};
  parcel.byte_time = input_byte_time();
  parcel.tampered |= traffic_->lost_frame_start;
  if (waybill.framing.kind == FrameKind::whole) traffic_->lost_frame_start = false;
  if (waybill.framing.kind == FrameKind::whole && !waybill.overheard) {
    Traffic& state = *traffic_;
    const bool unanswered = std::exchange(state.request_in_this_read, true) ||
                            state.inbound.has_awaited() || state.outbound.has_awaited() ||
                            owner_.owes(session_);
    const Time previous = std::exchange(state.last_request, parcel.earliest);
    const Duration waited = std::max(parcel.earliest - previous, Duration());
    if (unanswered && waited < waybill.framing.protocol->patience) {
      parcel.interruption = std::make_shared<Interruption>(Interruption{state.request, waited});
    }
    state.request = parcel.bytes;
    parcel.awaited = true;
  }
  if (!waybill.overheard) owner_.on_frame_sent(*this, waybill, bytes);
  owner_.tamper(*this, std::move(parcel));
}

// What comes from another device is sent in simulated time, so it cannot be ahead of the clock.
Duration Wire::lag_of(const Waybill& waybill) const {
  return spec_.role == Role::link || waybill.overheard ? Duration() : owner_.loop().lag();
}

// Returns the client's settings if they are wrong, and reports each wrong set once.
std::optional<LineSettings> Wire::check_line(const std::optional<LineSettings>& line) {
  const auto client = line ? mismatch(transport_->client_line(), *line) : std::nullopt;
  if (!client) return std::nullopt;
  std::string detail =
      concat("the client uses ", to_string(*client), " and the device ", to_string(*line));
  if (std::exchange(traffic().reported_mismatch, detail) != detail) {
    owner_.on_wrong_line(*this, std::move(detail));
  }
  return client;
}

// On a bus or a link, input has already taken its time on the line.
Duration Wire::input_byte_time() const {
  if (spec_.role != Role::endpoint || !owner_.keeps_delays()) return Duration::zero();
  const auto line = owner_.device().line(spec_.port);
  return line ? line->byte_time() : Duration::zero();
}

bool Wire::is_one_frame_a_datagram() const {
  return transport_->carries_datagrams() && protocol().medium != Medium::stream;
}

void Wire::close_when_idle() {
  Traffic& state = *traffic_;
  if (!state.inbound.empty() || !state.outbound.empty() || owner_.owes(session_)) {
    return state.linger.stop();
  }
  Clock& clock = owner_.loop().real_clock();
  state.linger.start(clock, clock.now() + (owner_.may_answer_later() ? linger_time : Duration()),
                     [this] { transport_->hang_up(Transport::HangUp::after_output); });
}

// A device at the far end of a link is no gateway, so what it sends gives no findings.
void Wire::on_arrival(const Arrival& arrival) {
  // On UDP, sending is what makes a client.
  if (transport_->carries_datagrams()) owner_.on_clients_changed(*this);
  check_line(owner_.device().line(spec_.port));
  take_in({.peer = {session_, arrival.remote, arrival.local},
           .broadcast = arrival.broadcast,
           .tampered = spec_.role == Role::link},
          arrival.bytes);
}

void Wire::on_connect(const SocketAddress& remote) {
  owner_.journal().record(place_, EntryKind::connection,
                          {"connected", remote.port != 0 ? to_string(remote) : ""});
  owner_.on_clients_changed(*this);
}

// What the client sent still reaches the device, unless it is a flood that would hold up the next.
void Wire::on_disconnect() {
  if (traffic_) {
    traffic_->as_sent.flush();
    if (traffic_->inbound.congested()) traffic_->inbound.clear();
    traffic_->inbound.abandon();
    traffic_->inbound.hold(false);
    traffic_->outbound.clear();
    traffic_->input_ended = traffic_->lost_frame_start = false;
    traffic_->linger.stop();
    traffic_->reported_mismatch.clear();
  }
  session_ = new_session();
  owner_.journal().record(place_, EntryKind::connection, {"disconnected"});
  owner_.on_clients_changed(*this);
  on_progress();
}

void Wire::on_end_of_input() {
  traffic().as_sent.flush();
  traffic_->input_ended = true;
  on_progress();
}

void Wire::on_lines(const GatewayLines& lines) {
  follow_cts();
  owner_.on_lines(*this, lines);
}

void Wire::on_purge(Direction direction) {
  if (direction == Direction::to_device) traffic().as_sent.clear();
  (direction == Direction::to_device ? traffic().inbound : traffic().outbound).clear();
  on_progress();
}

void Wire::on_parcel_start(Lane& lane, const Parcel& parcel) {
  if (&lane == &traffic_->inbound && parcel.byte_time > Duration::zero()) {
    owner_.on_frame_start(*this, parcel.byte_time * std::ssize(parcel.bytes));
  }
}

void Wire::on_parcel(Lane& lane, const Parcel& parcel, ByteView bytes) {
  if (&lane == &traffic_->outbound) {
    const Peer* to = parcel.peer.remote.port != 0 ? &parcel.peer : nullptr;
    if (!transport_->send(bytes, to)) dropped_bytes_ += bytes.size();
    return;
  }
  const bool intact =
      parcel.framed && parcel.framing.protocol == &protocol() && traffic_->as_received.empty();
  if (intact || is_one_frame_a_datagram()) return owner_.on_frame(*this, parcel, bytes);
  traffic_->as_received.add(parcel, bytes);
}

void Wire::on_piece(Assembler& assembler, const Waybill& waybill, ByteView bytes) {
  if (&assembler == &traffic_->as_sent) return admit(waybill, bytes);
  owner_.on_frame(*this, waybill, bytes);
}

}  // namespace wirefarm
