#include "server/wire/wire.hpp"

#include <utility>

#include "devices/core/error.hpp"
#include "devices/core/slip.hpp"
#include "devices/core/text.hpp"
#include "server/transport/internal.hpp"
#include "server/wire/uart.hpp"

namespace wirefarm {
namespace {

using Role = WireSpec::Role;
using namespace std::chrono_literals;

// How long a client that has finished sending is kept, if an answer may still come.
constexpr Duration linger_time = 1s;

// How long Linux lets flow control hold up the close of a serial port.
constexpr Duration closing_wait = 30s;

// Commands travel among the data, so a client that is held back is read on this far.
constexpr std::size_t read_ahead = std::size_t{64} * 1024;

constexpr GatewayLines dropped_lines{.dtr = false, .rts = false};

// The upper half of a session names the wire, and the lower counts its clients.
constexpr int wire_shift = 32;

std::uint64_t first_session() {
  static std::uint64_t wires = 0;
  return ++wires << wire_shift;
}

bool from_anybody(const Peer& /*sender*/) { return true; }

std::size_t count_pieces(const Parcel& parcel) {
  Framer framer;
  framer.add(parcel.bytes);
  std::size_t pieces = 0;
  while (framer.next(*parcel.framing.protocol)) ++pieces;
  return pieces + (framer.empty() ? 0 : 1);
}

}  // namespace

struct Wire::Traffic {
  Traffic(Wire& wire, Clock& clock)
      : backlog(wire.transport_->carries_datagrams()),
        as_sent(clock, wire),
        inbound(clock, wire, false),
        as_received(clock, wire),
        outbound(clock, wire, !wire.transport_->carries_datagrams()) {}

  Backlog backlog;
  Assembler as_sent;
  Lane inbound;
  Assembler as_received;
  Lane outbound;

  ClientLine sender_line;  // That of the input that was last taken in.
  Turns turns;
  std::uint64_t talker = 0;  // The session that `turns` is about.
  std::uint32_t disturbances = 0;
  bool request_in_this_read = false;
  bool last_frame_is_next_clients = false;
  bool lost_frame_start = false;  // Until the next whole frame, the gateway is not to blame.
  std::uint64_t cause_being_sent = 0;
  bool answers_late = false;
  bool told_unheard = false;
  bool paused = false;
  bool input_ended = false;
  bool departing = false;  // A client has left, and the device has not been told.
  Timer linger;
  Timer closing;
  std::string reported_mismatch;
};

Wire::Wire(WireOwner& owner, WireSpec spec, SharedPlace place, std::unique_ptr<Transport> transport)
    : owner_(owner),
      spec_(std::move(spec)),
      place_(std::move(place)),
      transport_(std::move(transport)),
      session_(first_session()) {}

Wire::~Wire() { owner_.loop().cancel(*this); }

bool Wire::is_past_session(std::uint64_t session) const {
  return session != session_ && session >> wire_shift == session_ >> wire_shift;
}

bool Wire::has_client() const {
  return spec_.role == Role::link || attended_.value_or(transport_->connected());
}

bool Wire::is_playing_out() const {
  if (!traffic_) return false;
  const Traffic& state = *traffic_;
  return (!state.inbound.empty() && state.inbound.front().peer.endpoint != session_) ||
         (!state.backlog.empty() && state.backlog.first_sender().endpoint != session_);
}

std::uint64_t Wire::cause_being_sent() const { return traffic_->cause_being_sent; }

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

void Wire::overhear(const Frame& frame, bool disturbed, std::uint64_t cause) {
  if (!transport_->listening()) return;
  frame_input({.peer = {session_, frame.from.remote, transport_->address()},
               .broadcast = frame.broadcast,
               .interruption = frame.interruption,
               .cause = cause,
               .tampered = disturbed,
               .line_error = frame.line_error,
               .overheard = true},
              frame.bytes);
  on_progress();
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

void Wire::carry(std::span<Parcel> parcels) {
  Traffic& state = traffic();
  const Direction direction = parcels.front().framing.direction;
  const bool inbound = direction == Direction::to_device;
  std::size_t size = 0;
  for (Parcel& parcel : parcels) {
    if (owner_.has_strict_line() || !inbound) {
      const auto line = parcel.line ? parcel.line : owner_.device().line(spec_.port);
      const auto client = check_line(inbound ? state.sender_line : transport_->client_line(), line);
      if (client && owner_.has_strict_line()) {
        parcel.bytes = misread(parcel.bytes, inbound ? *client : *line, inbound ? *line : *client);
        parcel.mark_damaged();
        parcel.line_error = true;
      }
    }
    if (parcel.stray && !inbound) turns_of(session_).on_strays(count_pieces(parcel));
    size += parcel.bytes.size();
  }
  if (!(inbound ? state.inbound : state.outbound).push(parcels)) {
    lose(direction, size, "the line could not keep up");
  }
}

bool Wire::is_reordering(Direction direction) const {
  return traffic_ && (direction == Direction::to_device ? traffic_->inbound : traffic_->outbound)
                         .is_reordering();
}

void Wire::let_go(const void* fault) {
  if (!traffic_) return;
  // The holdup stays, empty, so that the parcel is still known to be late.
  const auto release = [fault](Parcel& parcel) {
    for (Holdup& holdup : parcel.holdups) {
      if (holdup.fault == fault) holdup = {};
    }
  };
  traffic_->inbound.amend(release);
  traffic_->outbound.amend(release);
}

void Wire::set_flow(const DeviceLines& lines, bool output_held) {
  clear_to_send_ = lines.cts;
  transport_->describe_device(owner_.device().line(spec_.port), lines);
  if (!traffic_ && !output_held && clear_to_send_) return;
  traffic().outbound.hold(output_held);
  follow_cts();
  on_progress();
}

void Wire::drop_cts() {
  clear_to_send_ = false;
  follow_cts();
}

void Wire::follow_cts() {
  Traffic& state = traffic();
  state.inbound.hold(
      !clear_to_send_ &&
      (is_playing_out() ? state.sender_line : transport_->client_line()).hardware_flow);
}

void Wire::jam(Time until) { traffic().outbound.jam(until); }

void Wire::lose(Direction direction, std::size_t bytes, std::string_view why) {
  if (bytes > 0) owner_.disturb();
  on_lost(direction, bytes, why);
}

void Wire::lose_unheard(std::size_t bytes) {
  if (std::exchange(traffic().told_unheard, true)) {
    dropped_bytes_ += bytes;
  } else {
    on_lost(Direction::from_device, bytes, "the client has left, so it also misses what follows");
  }
}

void Wire::expect_stray() {
  if (traffic_) turns_of(session_).on_strays(1);
}

void Wire::hang_up(Transport::HangUp manner) {
  constexpr std::string_view why = "the connection was cut";
  discard_backlog(why);
  clear(why);
  transport_->hang_up(manner);
}

void Wire::retire() {
  transport_->fetch_input();
  transport_ = make_unplugged();
  if (!traffic_) return;
  end_input();
  discard_output("the endpoint was removed");
  connected_ = false;
  ++session_;
}

void Wire::clear(std::string_view why) {
  discard_output(why);
  if (!traffic_) return;
  Traffic& state = *traffic_;
  state.lost_frame_start |= !state.as_sent.empty();
  on_lost(Direction::to_device, state.as_sent.clear() + state.inbound.discard([](const Parcel&) {
    return true;
  }) + state.as_received.clear(),
          why);
  state.reported_mismatch.clear();
  on_progress();
}

void Wire::discard_backlog(std::string_view why) {
  transport_->fetch_input();
  if (traffic_) discard_input(from_anybody, why);
}

void Wire::start_over() {
  transport_->start_over();
  if (!traffic_) return;
  traffic_->turns = {};
  traffic_->disturbances = 0;
  traffic_->lost_frame_start &= connected_;
}

void Wire::on_progress() {
  if (!traffic_) return;
  finish_departure();
  Traffic& state = *traffic_;
  const bool congested = is_congested();
  const bool is_behind = congested || !state.backlog.empty();
  if (is_behind && !congested) owner_.loop().defer(*this);
  const bool pause = carries_lines() ? state.backlog.size() >= read_ahead : is_behind;
  if (std::exchange(state.paused, pause) != pause) transport_->pause_input(pause);
  state.as_sent.suspend(is_behind);
  if (state.input_ended) close_when_idle();

  if (!state.inbound.is_held() || state.inbound.empty() ||
      !(state.input_ended || is_playing_out())) {
    state.closing.stop();
  } else if (Clock& clock = owner_.loop().clock(); !state.closing.running()) {
    state.closing.start(clock, clock.now() + closing_wait, [this] {
      discard_input(
          [this](const Peer& sender) {
            return sender.endpoint != session_ || traffic_->input_ended;
          },
          "flow control held them for 30 s after the client had closed");
    });
  }
}

Wire::Traffic& Wire::traffic() {
  if (!traffic_) traffic_ = std::make_unique<Traffic>(*this, owner_.loop().clock());
  return *traffic_;
}

bool Wire::is_congested() const { return traffic_->inbound.congested() || owner_.congested(); }

// A device at the far end of a link is no gateway, so what it sends gives no findings.
void Wire::take_in(const Backlog::Input& input, ByteView bytes) {
  Traffic& state = *traffic_;
  state.sender_line = input.line;
  state.last_frame_is_next_clients = input.shared_with_next;
  frame_input(
      {.peer = input.from, .broadcast = input.broadcast, .tampered = spec_.role == Role::link},
      bytes);
  state.last_frame_is_next_clients = false;
  if (input.is_last && !input.shared_with_next) state.as_sent.flush();
}

void Wire::frame_input(Waybill waybill, ByteView bytes) {
  traffic().request_in_this_read = false;
  if (is_one_frame_a_datagram()) {
    waybill.framing = {&protocol()};
    admit(waybill, bytes);
  } else {
    traffic_->as_sent.add(waybill, bytes, lag_of(waybill));
  }
}

void Wire::admit(Waybill waybill, ByteView bytes) {
  Traffic& state = *traffic_;
  if (state.last_frame_is_next_clients && state.as_sent.empty()) ++waybill.peer.endpoint;
  if (!waybill.overheard) waybill.cause = waybill.peer.endpoint;
  // An instant device does not wait for timers that are behind: a pause would strand its input.
  const Duration wait = owner_.keeps_delays() ? lag_of(waybill) : Duration();
  Parcel parcel{waybill, to_bytes(bytes), owner_.loop().now() + wait};
  parcel.byte_time = input_byte_time(waybill.peer);
  parcel.tampered |= state.lost_frame_start;
  // Whatever waits behind a late answer is late too.
  state.answers_late =
      !state.outbound.empty() && (state.answers_late || !state.outbound.front().holdups.empty());
  if (state.answers_late) owner_.disturb();
  parcel.disturbances = std::exchange(state.disturbances, owner_.disturbances());
  if (waybill.framing.kind == FrameKind::whole) {
    state.lost_frame_start = false;
    if (!waybill.overheard) judge_turn(parcel);
  }
  if (!waybill.overheard) owner_.on_frame_sent(*this, waybill, bytes);
  owner_.tamper(*this, std::move(parcel));
}

void Wire::judge_turn(Parcel& request) {
  Traffic& state = *traffic_;
  const std::uint64_t session = request.peer.endpoint;
  Turns& turns = turns_of(session);
  const bool is_owed = std::exchange(state.request_in_this_read, true) ||
                       state.inbound.has_awaited() || state.outbound.has_awaited() ||
                       owner_.owes(session);
  request.interruption =
      turns.on_request(request.bytes, request.ready, is_owed, request.framing.protocol->patience);
  request.awaited = true;
}

Turns& Wire::turns_of(std::uint64_t session) {
  Traffic& state = traffic();
  if (std::exchange(state.talker, session) != session) {
    state.turns = {};
    state.inbound.amend([](Parcel& earlier) { earlier.awaited = false; });
  }
  return state.turns;
}

void Wire::end_input() {
  if (!traffic().backlog.mark_last()) traffic_->as_sent.flush();
}

void Wire::finish_departure() {
  if (!traffic_->departing || is_playing_out()) return;
  traffic_->departing = false;
  attended_ = false;
  owner_.on_clients_changed(*this, false);
  if (lines_) owner_.on_lines(*this, dropped_lines);
  if (connected_) {
    attended_ = true;
    owner_.on_clients_changed(*this, true);
    if (lines_) owner_.on_lines(*this, *lines_);
  }
  follow_cts();
}

void Wire::discard_input(const std::function<bool(const Peer&)>& is_lost, std::string_view why) {
  Traffic& state = *traffic_;
  const std::size_t unframed = is_lost(state.as_sent.sender()) ? state.as_sent.clear() : 0;
  on_lost(Direction::to_device,
          state.backlog.discard(is_lost) + unframed +
              state.inbound.discard([&](const Parcel& parcel) { return is_lost(parcel.peer); }),
          why);
  on_progress();
}

void Wire::discard_output(std::string_view why) {
  const std::size_t on_line =
      traffic_ ? traffic_->outbound.discard([](const Parcel&) { return true; }) : 0;
  on_lost(Direction::from_device, on_line + transport_->discard_output(), why);
}

// What comes from another device is sent in simulated time, so it cannot be ahead of the clock.
Duration Wire::lag_of(const Waybill& waybill) const {
  return spec_.role == Role::link || waybill.overheard ? Duration() : owner_.loop().lag();
}

// Returns the client's settings if they are wrong, and reports each wrong set once.
std::optional<LineSettings> Wire::check_line(const ClientLine& client,
                                             const std::optional<LineSettings>& line) {
  const auto wrong = line ? mismatch(client, *line) : std::nullopt;
  if (!wrong) return std::nullopt;
  std::string detail =
      concat("the client uses ", to_string(*wrong), " and the device ", to_string(*line));
  if (std::exchange(traffic().reported_mismatch, detail) != detail) {
    owner_.on_wrong_line(*this, std::move(detail));
  }
  return wrong;
}

// On a bus or a link, input has already taken its time on the line. And a newcomer that expects
// prompt answers must not wait behind what the last client left.
Duration Wire::input_byte_time(const Peer& sender) const {
  if (spec_.role != Role::endpoint || !owner_.keeps_delays()) return {};
  if (sender.endpoint != session_ && connected_ && protocol().patience > Duration()) return {};
  const auto line = owner_.device().line(spec_.port);
  return line ? line->byte_time() : Duration::zero();
}

bool Wire::is_one_frame_a_datagram() const {
  return spec_.url.scheme == Scheme::udp && protocol().medium != Medium::stream;
}

// On a serial port there is no closing one direction only, so no answers are waited for.
void Wire::close_when_idle() {
  Traffic& state = *traffic_;
  const bool listens = !carries_lines();
  if (!state.backlog.empty() || !state.inbound.empty() ||
      (listens && (!state.outbound.empty() || owner_.owes(session_)))) {
    return state.linger.stop();
  }
  Clock& clock = owner_.loop().real_clock();
  const Duration wait = listens && owner_.may_answer_later() ? linger_time : Duration();
  state.linger.start(clock, clock.now() + wait, [this, listens] {
    transport_->hang_up(listens ? Transport::HangUp::after_output : Transport::HangUp::at_once);
  });
}

void Wire::on_arrival(const Arrival& arrival) {
  // On UDP, sending is what makes a client.
  if (transport_->carries_datagrams()) owner_.on_clients_changed(*this, false);
  Backlog::Input input{.from = {session_, arrival.remote, arrival.local},
                       .line = transport_->client_line(),
                       .broadcast = arrival.broadcast,
                       .shared_with_next = arrival.shared_with_next};
  check_line(input.line, owner_.device().line(spec_.port));
  if (traffic().backlog.empty() && !arrival.in_bulk && !is_congested()) {
    take_in(input, arrival.bytes);
  } else {
    input.bytes = to_bytes(arrival.bytes);
    if (!traffic_->backlog.push(std::move(input), arrival.in_bulk)) {
      lose(Direction::to_device, arrival.bytes.size(), "the line could not keep up");
    }
  }
  on_progress();
}

void Wire::on_connect(const SocketAddress& remote) {
  owner_.journal().record(place_, EntryKind::connection,
                          {"connected", remote.port != 0 ? to_string(remote) : ""});
  connected_ = true;
  if (traffic_ && traffic_->departing) {
    return traffic_->inbound.amend(
        [this](Parcel& parcel) { parcel.byte_time = input_byte_time(parcel.peer); });
  }
  attended_ = true;
  owner_.on_clients_changed(*this, true);
}

void Wire::on_disconnect() {
  end_input();
  discard_output("the client left");
  Traffic& state = *traffic_;
  state.input_ended = state.lost_frame_start = state.told_unheard = connected_ = false;
  state.departing = true;
  state.linger.stop();
  state.reported_mismatch.clear();
  if (lines_) lines_ = dropped_lines;
  ++session_;
  owner_.journal().record(place_, EntryKind::connection, {"disconnected"});
  on_progress();
}

void Wire::on_end_of_input() {
  end_input();
  traffic_->input_ended = true;
  on_progress();
}

void Wire::on_lines(const GatewayLines& lines) {
  lines_ = lines;
  follow_cts();
  if (!traffic_->departing) owner_.on_lines(*this, lines);
  on_progress();
}

void Wire::on_purge(Direction direction) {
  constexpr std::string_view why = "the client purged them";
  traffic();
  if (direction == Direction::from_device) return discard_output(why);
  discard_input([this](const Peer& sender) { return sender.endpoint == session_; }, why);
}

void Wire::on_lost(Direction direction, std::size_t bytes, std::string_view why) {
  if (bytes == 0) return;
  dropped_bytes_ += bytes;
  const char* way = direction == Direction::to_device ? " to" : " from";
  owner_.journal().record(
      place_, EntryKind::event,
      {"lost", concat(bytes, bytes == 1 ? " byte" : " bytes", way, " the device: ", why)});
}

void Wire::on_datagrams_lost(std::size_t count) {
  owner_.disturb();
  owner_.journal().record(
      place_, EntryKind::event,
      {"lost", concat(count, " datagrams to the device: the kernel had no room for them")});
}

void Wire::on_parcel_start(Lane& lane, const Parcel& parcel) {
  const Duration byte_time = parcel.timing().byte_time;
  if (&lane == &traffic_->inbound && byte_time > Duration::zero()) {
    owner_.on_frame_start(*this, byte_time * std::ssize(parcel.bytes));
  }
}

void Wire::on_parcel(Lane& lane, const Parcel& parcel, ByteView bytes) {
  Traffic& state = *traffic_;
  if (!parcel.holdups.empty()) owner_.disturb();
  if (&lane == &state.outbound) {
    state.answers_late |= !parcel.holdups.empty() || parcel.stray;
    if (state.answers_late && !parcel.awaited) state.turns.on_strays(1);
    state.cause_being_sent = parcel.cause;
    if (parcel.awaited) state.turns.on_answer(owner_.loop().now());
    const Peer* to = parcel.peer.remote.port != 0 ? &parcel.peer : nullptr;
    if (transport_->send(bytes, to)) return;
    return lose(Direction::from_device, bytes.size(), "the client does not read");
  }
  if (parcel.peer.endpoint == session_) finish_departure();
  const bool intact =
      parcel.framed && parcel.framing.protocol == &protocol() && state.as_received.empty();
  if (intact || is_one_frame_a_datagram()) return owner_.on_frame(*this, parcel, bytes);
  state.as_received.add(parcel, bytes);
}

void Wire::on_piece(Assembler& assembler, const Waybill& waybill, ByteView bytes) {
  if (&assembler == &traffic_->as_sent) return admit(waybill, bytes);
  owner_.on_frame(*this, waybill, bytes);
}

void Wire::settle() {
  if (!traffic_->backlog.empty() && !is_congested()) {
    const Backlog::Input input = traffic_->backlog.pop();
    take_in(input, input.bytes);
  }
  on_progress();
}

}  // namespace wirefarm
