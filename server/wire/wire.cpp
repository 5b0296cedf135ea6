#include "server/wire/wire.hpp"

#include <utility>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"
#include "server/base/prefetch.hpp"
#include "server/transport/internal.hpp"
#include "server/wire/conversation.hpp"
#include "server/wire/uart.hpp"

namespace wirefarm {
namespace {

using namespace std::chrono_literals;

// How long a client that has finished sending is kept in silence, if an answer may still come.
constexpr Duration linger_time = 1s;

// How long Linux lets flow control hold up the close of a serial port.
constexpr Duration closing_wait = 30s;

// Modem lines travel among the data, so a client that is held back is read on this far.
constexpr std::size_t read_ahead = std::size_t{64} * 1024;

constexpr GatewayLines dropped_lines{.dtr = false, .rts = false};

// The upper half of a session names the wire, and the lower counts its clients.
constexpr int wire_shift = 32;

std::uint64_t first_session() {
  static std::uint64_t wires = 0;
  return ++wires << wire_shift;
}

}  // namespace

struct Wire::Traffic {
  explicit Traffic(Wire& wire)
      : inbound(wire.loop_, wire, wire.traits_),
        outbound(wire.loop_.clock(), wire, !wire.traits_.datagrams) {}

  Lane& lane(Direction way) { return way == Direction::to_device ? inbound.lane() : outbound; }

  std::uint32_t disturbances = 0;  // When the last frame came.
  bool paused = false;
  bool input_ended = false;
  bool departing = false;  // A client has left, and the device has not been told.
  bool told_unheard = false;
  Conversation conversation;
  Inbound inbound;
  Lane outbound;
  Time sent_until{};  // When a real port would have sent all that has been read.
  Timer closing;
  Timer linger;
  std::string reported_mismatch;
};

Wire::Wire(Loop& loop, Journal& journal, WireOwner& owner, WireSpec spec, SharedPlace place,
           std::unique_ptr<Transport> transport)
    : loop_(loop),
      journal_(journal),
      owner_(owner),
      place_(std::move(place)),
      transport_(std::move(transport)),
      session_(first_session()),
      traits_(transport_->traits()),
      spec_(std::move(spec)) {}

Wire::~Wire() = default;

bool Wire::is_past_session(std::uint64_t session) const {
  return session != session_ && session >> wire_shift == session_ >> wire_shift;
}

bool Wire::has_client() const {
  return attended_ ? *attended_ : traits_.always_attended || transport_->connected();
}

bool Wire::is_playing_out() const {
  return traffic_ && traffic_->inbound.has_other_sender(session_);
}

bool Wire::has_input() const { return traffic_ && !traffic_->inbound.empty(); }

bool Wire::is_output_behind() const {
  return transport_->waiting_output() > 0 || (traffic_ && traffic_->outbound.congested());
}

ClientLine Wire::sender_line() const {
  return traffic_ ? traffic_->inbound.sender_line() : ClientLine();
}

void Wire::move_to(const Url& url, std::unique_ptr<Transport> transport) {
  spec_.url = url;
  transport_ = std::move(transport);
  problem_.reset();
  start();
  if (traffic_) transport_->pause_input(traffic_->paused);
}

void Wire::set_listening(bool listening) {
  if (!listening) return transport_->stop_listening();
  try {
    transport_->listen();
    problem_.reset();
  } catch (const Error& error) {
    if (problem() == error.what()) return;
    problem_ = std::make_unique<std::string>(error.what());
    journal_.record(place_, EntryKind::event, {"unreachable", *problem_});
  }
}

void Wire::overhear(const Frame& frame, bool disturbed, std::uint64_t cause) {
  if (!transport_->listening()) return;
  traffic().inbound.add_overheard({.peer = {session_, frame.from.remote, transport_->address()},
                                   .broadcast = frame.broadcast,
                                   .interruption = frame.interruption,
                                   .cause = cause,
                                   .tampered = disturbed,
                                   .line_error = frame.line_error,
                                   .overheard = true},
                                  frame.bytes, disturbed && frame.from == Peer());
  on_progress();
}

void Wire::carry(std::span<Chunk> chunks) {
  if (chunks.empty()) return;
  Traffic& state = traffic();
  const Direction direction = chunks.front().framing.direction;
  const bool inbound = direction == Direction::to_device;
  std::size_t size = 0;
  for (Chunk& chunk : chunks) {
    if (!inbound || owner_.has_strict_line()) garble_if_wrong(chunk, inbound);
    if (!inbound && chunk.stray) state.conversation.on_strays(session_, count_pieces(chunk));
    size += chunk.buffer.size();
  }
  if (!state.lane(direction).push(chunks)) lose(direction, size, "the line could not keep up");
}

bool Wire::is_reordering(Direction direction) const {
  return traffic_ && traffic_->lane(direction).is_reordering();
}

void Wire::let_go(const void* fault) {
  if (!traffic_) return;
  for (Lane* lane : {&traffic_->inbound.lane(), &traffic_->outbound}) {
    lane->amend([fault](Chunk& chunk) {
      chunk.lift([fault](const Slowdown& slowdown) { return slowdown.fault == fault; });
    });
  }
}

void Wire::set_flow(const DeviceLines& lines, bool output_held, bool input_held) {
  clear_to_send_ = lines.cts;
  input_held_ = input_held;
  transport_->describe_device(owner_.line(spec_.port), lines);
  if (!traffic_ && !output_held && !input_held && clear_to_send_) return;
  traffic().outbound.hold(output_held);
  follow_cts();
  on_progress();
}

void Wire::drop_cts() {
  clear_to_send_ = false;
  follow_cts();
}

void Wire::hold_input() {
  input_held_ = true;
  follow_cts();
}

void Wire::follow_cts() {
  Inbound& inbound = traffic().inbound;
  inbound.lane().hold(
      input_held_ ||
      (!clear_to_send_ &&
       (is_playing_out() ? inbound.sender_line() : transport_->client_line()).hardware_flow));
}

void Wire::jam(Time until) { traffic().outbound.jam(until); }

void Wire::end_turn() {
  if (traffic_) traffic_->inbound.end_turn();
}

void Wire::lose(Direction direction, std::size_t bytes, std::string_view why) {
  if (bytes > 0) owner_.disturb();
  on_lost(direction, bytes, why);
}

void Wire::lose_unheard(std::size_t bytes) {
  if (std::exchange(traffic().told_unheard, true)) return void(dropped_bytes_ += bytes);
  on_lost(Direction::from_device, bytes, "the client has left, so it also misses what follows");
}

void Wire::expect_stray() {
  if (traffic_) traffic_->conversation.on_strays(session_, 1);
}

void Wire::hang_up(Transport::HangUp manner) {
  constexpr std::string_view why = "the connection was cut";
  discard_backlog(why);
  clear(why);
  transport_->hang_up(manner);
}

void Wire::end_output() {
  traffic();
  ending_output_ = true;
}

void Wire::retire() {
  transport_->fetch_input();
  transport_ = make_unplugged();
  if (!traffic_) return;
  traffic_->inbound.end();
  discard_output("the endpoint was removed");
  connected_ = false;
  ++session_;
}

void Wire::clear(std::string_view why) {
  ending_output_ = false;
  discard_output(why);
  if (!traffic_) return;
  on_lost(Direction::to_device, traffic_->inbound.clear_line(), why);
  traffic_->reported_mismatch.clear();
  on_progress();
}

void Wire::discard_backlog(std::string_view why) {
  transport_->fetch_input();
  if (traffic_) discard_input([](std::uint64_t /*session*/) { return true; }, why);
}

void Wire::start_over() {
  transport_->start_over();
  if (!traffic_) return;
  traffic_->conversation = {};
  traffic_->disturbances = 0;
  if (!connected_) traffic_->inbound.forget_torn_frame();
}

void Wire::on_progress() {
  if (!traffic_) return;
  finish_departure();
  Traffic& state = *traffic_;
  const bool is_behind = state.inbound.resume();
  const bool pause = traits_.modem_lines ? state.inbound.backlog().size() >= read_ahead : is_behind;
  if (std::exchange(state.paused, pause) != pause) transport_->pause_input(pause);
  if (state.input_ended) close_when_idle();
  limit_closing_wait();
  if (ending_output_ && state.outbound.empty()) {
    ending_output_ = false;
    owner_.on_output_ended(*this);
  }
}

Wire::Traffic& Wire::traffic() {
  if (!traffic_) traffic_ = std::make_unique<Traffic>(*this);
  return *traffic_;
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

void Wire::discard_input(const Inbound::Senders& is_lost, std::string_view why) {
  on_lost(Direction::to_device, traffic().inbound.discard(is_lost), why);
  traffic_->sent_until = {};
  on_progress();
}

void Wire::discard_output(std::string_view why) {
  const std::size_t on_line = traffic_ ? traffic_->outbound.clear() : 0;
  on_lost(Direction::from_device, on_line + transport_->discard_output(), why);
}

void Wire::garble_if_wrong(Chunk& chunk, bool inbound) {
  const auto line = chunk.line ? chunk.line : owner_.line(spec_.port);
  const auto client =
      check_line(inbound ? traffic_->inbound.sender_line() : transport_->client_line(), line);
  if (!client || !owner_.has_strict_line()) return;
  chunk.damage(misread(chunk.bytes(), inbound ? *client : *line, inbound ? *line : *client));
  chunk.line_error = true;
}

// Returns the client's settings if they are wrong, and reports each wrong set once.
std::optional<LineSettings> Wire::check_line(const ClientLine& client,
                                             const std::optional<LineSettings>& line) {
  const auto wrong = line && client != ClientLine() ? mismatch(client, *line) : std::nullopt;
  if (!wrong || is_real()) return std::nullopt;
  std::string detail =
      fmt::format("the client uses {} and the device {}", to_string(*wrong), to_string(*line));
  if (std::exchange(traffic().reported_mismatch, detail) != detail) {
    owner_.on_wrong_line(*this, std::move(detail));
  }
  return wrong;
}

// Inside the farm, input has already taken its time on the line. And a newcomer that expects prompt
// answers must not wait behind what the last client left.
Duration Wire::input_byte_time(const Peer& sender) const {
  if (traits_.internal || !owner_.keeps_delays()) return {};
  if (sender.endpoint != session_ && connected_ && protocol().patience > Duration()) return {};
  return byte_time();
}

Duration Wire::byte_time() const {
  const auto line = owner_.line(spec_.port);
  return line ? line->byte_time() : Duration::zero();
}

// On a serial port there is no closing one direction only, so no answers are waited for.
void Wire::close_when_idle() {
  Traffic& state = *traffic_;
  const bool listens = !traits_.modem_lines;
  if (!state.inbound.empty() || (listens && (!state.outbound.empty() || owner_.owes(session_)))) {
    return state.linger.stop();
  }
  const Duration wait = listens && owner_.may_answer_later() ? linger_time : Duration();
  if (wait > Duration() && state.linger.running()) return;
  state.linger.start_in(loop_.real_clock(), wait, [this, listens] {
    transport_->hang_up(listens ? Transport::HangUp::after_output : Transport::HangUp::at_once);
  });
}

void Wire::limit_closing_wait() {
  Traffic& state = *traffic_;
  const Lane& lane = state.inbound.lane();
  if (!lane.is_held() || input_held_ || lane.empty() || !(state.input_ended || is_playing_out())) {
    return state.closing.stop();
  }
  if (state.closing.running()) return;
  state.closing.start_in(loop_.clock(), closing_wait, [this] {
    discard_input(
        [this](std::uint64_t sender) { return sender != session_ || traffic_->input_ended; },
        "flow control held them for 30 s after the client had closed");
  });
}

void Wire::on_arrival(const Arrival& arrival) {
  prefetch(this);
  prefetch(traffic_.get());
  prefetch(place_.get());
  owner_.expect_input();
  // On UDP, sending is what makes a client.
  if (traits_.datagrams) owner_.on_clients_changed(*this, false);
  const Backlog::Source source{.from = {session_, arrival.remote, arrival.local},
                               .line = transport_->client_line(),
                               .broadcast = arrival.broadcast,
                               .shared_with_next = arrival.shared_with_next};
  if (source.line != ClientLine()) check_line(source.line, owner_.line(spec_.port));
  if (traits_.modem_lines) {
    traffic().sent_until = std::max(traffic().sent_until, loop_.now()) +
                           input_byte_time(source.from) * std::ssize(arrival.bytes);
  }
  if (!traffic().inbound.add(source, arrival.bytes, arrival.in_bulk)) {
    lose(Direction::to_device, arrival.bytes.size(), "the line could not keep up");
  }
  on_progress();
}

void Wire::on_connect(const SocketAddress& remote) {
  journal_.record(place_, EntryKind::connection,
                  {"connected", remote.port != 0 ? to_string(remote) : ""});
  connected_ = true;
  if (traffic_ && traffic_->departing) {
    return traffic_->inbound.lane().amend(
        [this](Chunk& chunk) { chunk.byte_time = input_byte_time(chunk.peer); });
  }
  attended_ = true;
  owner_.on_clients_changed(*this, true);
}

void Wire::on_disconnect() {
  Traffic& state = traffic();
  state.inbound.end();
  state.inbound.forget_torn_frame();
  discard_output("the client left");
  state.input_ended = state.told_unheard = connected_ = ending_output_ = false;
  state.departing = true;
  state.sent_until = {};
  state.linger.stop();
  state.reported_mismatch.clear();
  if (lines_) lines_ = dropped_lines;
  ++session_;
  journal_.record(place_, EntryKind::connection, {"disconnected"});
  on_progress();
}

void Wire::on_end_of_input() {
  traffic().inbound.end();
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
  if (direction == Direction::from_device) return discard_output(why);
  discard_input([this](std::uint64_t sender) { return sender == session_; }, why);
}

// The lane alone cannot say. A frame gets on it only when it is whole, and also waits there for a
// busy device or a fault's delay, of which a real port would know nothing.
std::size_t Wire::unsent() const {
  if (!traffic_) return 0;
  const Lane& lane = traffic_->inbound.lane();
  const bool is_senders = lane.is_moving() || (lane.is_held() && !input_held_);
  const std::size_t queued =
      traffic_->inbound.backlog().bytes_left() + (is_senders ? lane.bytes_left() : 0);
  const Duration left = traffic_->sent_until - loop_.now();
  const Duration pace = byte_time();
  if (left <= Duration::zero() || pace == Duration::zero()) return queued;
  return std::max<std::size_t>(queued, (left + pace - Duration(1)) / pace);
}

void Wire::on_lost(Direction direction, std::size_t bytes, std::string_view why) {
  if (bytes == 0) return;
  dropped_bytes_ += bytes;
  journal_.record(place_, EntryKind::event,
                  {"lost", fmt::format("{} byte{} {} the device: {}", bytes, bytes == 1 ? "" : "s",
                                       direction == Direction::to_device ? "to" : "from", why)});
}

void Wire::on_datagrams_lost(std::size_t count) {
  owner_.disturb();
  journal_.record(
      place_, EntryKind::event,
      {"lost", fmt::format("{} datagrams to the device: the kernel had no room for them", count)});
}

void Wire::on_frame_cut(Chunk& frame, bool follows_another) {
  Traffic& state = *traffic_;
  // An instant device does not wait for timers that are behind: a pause would strand its input.
  if (!owner_.keeps_delays()) frame.ready = loop_.now();
  frame.byte_time = input_byte_time(frame.peer);
  if (state.conversation.answers_are_late(state.outbound)) owner_.disturb();
  frame.disturbances = std::exchange(state.disturbances, owner_.disturbances());
  if (frame.framing.kind == FrameKind::whole && !frame.overheard &&
      frame.framing.protocol->patience > Duration()) {
    const std::uint64_t session = frame.peer.endpoint;
    const Chunk* request = state.inbound.lane().last_awaited();
    state.conversation.on_request(
        frame, follows_another || (request != nullptr && request->peer.endpoint == session) ||
                   state.outbound.last_awaited() != nullptr || owner_.owes(session));
  }
  owner_.on_frame_cut(*this, frame);
}

void Wire::on_crossed(const Chunk& chunk) {
  if (!chunk.slowdowns.empty()) owner_.disturb();
  if (chunk.peer.endpoint == session_) finish_departure();
}

void Wire::on_chunk(const Chunk& chunk, ByteView bytes) {
  if (!chunk.slowdowns.empty()) owner_.disturb();
  traffic_->conversation.on_delivered(chunk, loop_.now());
  traffic_->linger.stop();  // The silence begins anew.
  owner_.on_output_crossed(*this, chunk, bytes);
}

}  // namespace wirefarm
