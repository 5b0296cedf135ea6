// transport -> framing -> faults -> line -> rules -> model -> rules -> commit -> faults -> line ->
// transport
#include "server/unit/frame_path.hpp"

#include <algorithm>

#include "devices/core/slip.hpp"
#include "server/base/prefetch.hpp"
#include "server/unit/lan.hpp"
#include "server/unit/proxy.hpp"
#include "server/unit/rule_set.hpp"
#include "server/unit/unit.hpp"

namespace wirefarm {
namespace {

// At the first of these sockets are not read, at the second frames wait on the line, and at the
// third output is lost.
constexpr std::size_t congested_outbox = 256;
constexpr std::size_t crowded_outbox = 1024;
constexpr std::size_t full_outbox = 4096;

// Nobody has this session, so answers to it reach only the journal.
constexpr std::uint64_t api_session = UINT64_MAX;

constexpr std::uint64_t every_rule = UINT64_MAX;

// On a stream, a message travels as SLIP.
void wrap_for(const Wire& wire, Chunk& chunk) {
  const bool wanted = !wire.traits().datagrams;
  if (chunk.framing.protocol->medium != Medium::messages || chunk.framing.slip == wanted ||
      chunk.framing.kind != FrameKind::whole)
    return;
  chunk.assign(wanted ? slip::encode(chunk.bytes()) : slip::decode(chunk.bytes()));
  chunk.framing.slip = wanted;
}

void show_taps(const Unit& unit, PortId port, const WireFrame& frame, Time time) {
  unit.services().taps.tell(
      unit.name(), [&](Tap& tap) { tap.on_frame(unit.model().ports[port].name, frame, time); });
}

}  // namespace

// 1. A wire has cut a frame out of what its transport read.
void FramePath::on_frame_cut(Wire& wire, Chunk& frame) {
  if (!frame.overheard) unit_.reporter().record(wire.place(), frame.frame());
  if (Proxy* proxy = unit_.host().proxy()) proxy->on_request(frame.frame());
  if (!frame.cut_through) put_on_line(wire, frame);
}

// 2 and 7. The faults have their way with it, and what is left takes its time on the line.
void FramePath::put_on_line(Wire& wire, Chunk& frame) {
  FaultSet* faults = unit_.faults_if_any();
  if (faults == nullptr) return wire.carry({&frame, 1});
  std::vector<Chunk> left = faults->tamper(wire, frame);
  wire.carry(left);
}

void FramePath::on_frame_start(Wire& wire, Duration time) {
  unit_.host().run([&](Device& device) { device.on_frame_start(wire.spec().port, time); });
}

// 3. It has crossed the line, and the model gets it unless a rule takes it.
void FramePath::on_frame_arrived(Wire& wire, const ChunkInfo& info, ByteView bytes) {
  deliver(wire.spec().port, &wire, wire.place(), info, bytes);
}

void FramePath::deliver(PortId port, const Wire* wire, const SharedPlace& place,
                        const ChunkInfo& info, ByteView bytes, std::uint64_t seen_by) {
  if (!unit_.powered() || unit_.hangs()) return disturb();
  RuleSet* rules = unit_.rules_if_any();
  if (rules != nullptr) rules->run_raised();  // For the frame before, if it came in the same read.
  const Proxy* proxy = unit_.host().proxy();
  if (seen_by == 0 && (proxy == nullptr || !proxy->is_cut_off()))
    show_taps(unit_, port, {info.framing, bytes}, unit_.loop().now());
  last_cause_ = info.cause;
  FrameInHand in_hand{{wire, place, {info.framing, bytes}},
                      info,
                      !info.overheard,
                      info.disturbances != disturbances()};
  const bool wrapped = info.framing.slip && info.framing.kind == FrameKind::whole;
  const Bytes message = wrapped ? slip::decode(bytes) : Bytes();
  FrameInHand* const outer = unit_.reporter().exchange_in_hand(&in_hand);
  const bool taken = rules != nullptr && rules->takes(in_hand, port, info.peer, 0, seen_by);
  unit_.host().run([&](Device& device) {
    if (in_hand.disturbed || (!taken && std::exchange(taken_by_rules_, 0) > 0))
      device.on_disturbance();
    if (taken) return void(++taken_by_rules_);
    device.on_frame(port, {.kind = info.framing.kind,
                           .bytes = wrapped ? message : bytes,
                           .from = info.peer,
                           .broadcast = info.broadcast,
                           .line_error = info.line_error,
                           .interruption = info.interruption});
  });
  unit_.reporter().exchange_in_hand(outer);
}

// 4. What the model sends waits in the outbox until the end of the event.
bool FramePath::queue(PortId port, ByteView frame, const Delivery& delivery) {
  if (outbox_.size() >= full_outbox) {
    if (Wire* wire = unit_.ports().first_on(port))
      wire->lose(Direction::from_device, frame.size(), "the database could not keep up");
    return false;
  }
  unit_.reporter().on_reaction();
  Outgoing& outgoing = outbox_.emplace_back(Outgoing{port, delivery.to.has_value()});
  Chunk& chunk = outgoing.chunk;
  chunk.framing = {(delivery.protocol != nullptr ? *delivery.protocol : protocol(port)).share(),
                   Direction::from_device};
  chunk.assign(frame);
  chunk.ready = unit_.loop().now() + delivery.after;
  if (delivery.to) chunk.peer = *delivery.to;
  chunk.line = line(port);
  if (chunk.line && keeps_delays()) chunk.byte_time = chunk.line->byte_time();
  const FrameInHand* in_hand = unit_.reporter().in_hand();
  chunk.cause = in_hand != nullptr || delivery.to ? last_cause_ : cause_;
  if (in_hand != nullptr) {
    const bool tampered = in_hand->info.tampered;
    if (delivery.awaited && !tampered) outgoing.asker = in_hand->info.peer.endpoint;
    chunk.stray = tampered || (in_hand->faulted && !delivery.awaited && !delivery.to);
  }
  if (const RuleSet* rules = unit_.rules_if_any()) outgoing.depth = rules->depth();
  // So that a burst of requests waits on the line, and its answers are not lost here.
  if (outbox_.size() == crowded_outbox && !std::exchange(holds_input_, true))
    unit_.ports().hold_input(true);
  settle_soon();
  return true;
}

void FramePath::queue_for_rule(PortId port, ByteView frame, const Delivery& delivery) {
  if (!queue(port, frame, delivery)) return;
  outbox_.back().seen_by = every_rule;
  outbox_.back().chunk.stray |= !delivery.to;
}

void FramePath::queue_from_hardware(const ChunkInfo& info, ByteView bytes) {
  if (!queue(0, bytes, {.awaited = false})) return;
  outbox_.back().chunk.framing = info.framing;
  outbox_.back().chunk.cut_through = info.cut_through;
}

void FramePath::queue_hang_up(PortId port, const std::optional<Peer>& client) {
  if (!queue(port, {}, {.to = client, .awaited = false})) return;
  outbox_.back().seen_by = every_rule;
  outbox_.back().hangs_up = true;
}

// Now that no model's code is running, the rules hear of its changes and see what it sent.
void FramePath::show_outbox_to(RuleSet& rules) {
  constexpr std::size_t most_set_off = full_outbox;
  std::size_t set_off = 0;
  rules.run_raised();
  for (std::size_t index = awaiting_commit_; index < outbox_.size();) {
    int depth = outbox_[index].depth;
    if (depth > 0 && ++set_off > most_set_off) depth = scripted::Runner::max_depth;
    if (outbox_[index].seen_by == every_rule || !show_to(rules, index, depth)) ++index;
    rules.run_raised();
  }
}

// Returns whether a rule took it. What the rules send comes right behind it, or in its place.
bool FramePath::show_to(RuleSet& rules, std::size_t index, int depth) {
  const Outgoing shown = outbox_[index];
  outbox_[index].seen_by = every_rule;
  const Wire* wire =
      wire_of(shown.port, shown.addressed ? shown.chunk.peer.endpoint : shown.chunk.cause);
  const auto first_new = std::ssize(outbox_);
  const SharedPlace place = unit_.place(shown.port);
  const bool taken = rules.takes({wire, place, shown.chunk.frame()}, shown.port,
                                 shown.addressed ? std::optional(shown.chunk.peer) : std::nullopt,
                                 depth, shown.seen_by);
  const auto position = outbox_.begin() + static_cast<std::ptrdiff_t>(index);
  for (auto added = outbox_.begin() + first_new; taken && added != outbox_.end(); ++added) {
    added->chunk.ready = shown.chunk.ready;
    added->chunk.cause = shown.chunk.cause;
    if (added == outbox_.begin() + first_new) added->asker = shown.asker;
  }
  std::rotate(position + 1, outbox_.begin() + first_new, outbox_.end());
  if (!taken) return false;
  outbox_.erase(position);
  disturb();
  return true;
}

// 5. It leaves once everything that the event stored is committed.
void FramePath::settle() {
  unit_.ports().update_flow();
  if (RuleSet* rules = unit_.rules_if_any()) show_outbox_to(*rules);
  const std::size_t fresh = outbox_.size() - awaiting_commit_;
  const auto address = Lan::stored_address_of(unit_);
  if (unit_.live_state().clean()) return release(fresh, address, nullptr);
  awaiting_commit_ += fresh;
  unit_.live_state().when_durable(
      [this, fresh, address, alive = outbox_lifetime_.witness()](const Error* failure) {
        const std::size_t count = alive.expired() ? 0 : fresh;
        awaiting_commit_ -= count;
        release(count, address, failure);
      });
  unit_.ports().on_progress();
}

void FramePath::release(std::size_t count, const std::optional<SocketAddress>& address,
                        const Error* failure) {
  if (failure != nullptr) {
    unit_.reporter().note("commit_failed", failure->what());
    outbox_.resize(count + awaiting_commit_);  // What came since was undone as well.
  }
  const auto finish_move =
      address && failure == nullptr ? Lan::prepare_move(unit_, *address) : nullptr;
  // By position, because a client that is found on the way may make the device send more.
  for (std::size_t index = 0; index < count && failure == nullptr; ++index) {
    send(std::move(outbox_[index]));
  }
  outbox_.erase(outbox_.begin(), outbox_.begin() + static_cast<std::ptrdiff_t>(count));
  if (finish_move) finish_move();
  if (outbox_.size() < crowded_outbox && std::exchange(holds_input_, false))
    unit_.ports().hold_input(false);
  unit_.ports().on_progress();
}

// 6. Each client that is to hear it gets a copy. What is sent while nobody listens is lost.
void FramePath::send(Outgoing outgoing) {
  boost::container::small_vector<Wire*, 4> receivers;
  for (const auto& wire : unit_.wires()) {
    // Looking for a client may end a session, so it is asked again afterwards.
    if (is_meant_for(*wire, outgoing) && wire->transport().find_client() &&
        is_meant_for(*wire, outgoing)) {
      receivers.push_back(wire.get());
      if (outgoing.addressed) break;
    }
  }
  if (outgoing.hangs_up) {
    for (Wire* wire : receivers) wire->end_output();
    return;
  }
  show_taps(unit_, outgoing.port, outgoing.chunk.frame(), outgoing.chunk.ready);
  if (receivers.size() == 1) wrap_for(*receivers[0], outgoing.chunk);
  if (!outgoing.chunk.cut_through) {
    const WireFrame frame = outgoing.chunk.frame();
    receivers.size() == 1 ? unit_.reporter().record(receivers[0]->place(), frame)
                          : unit_.reporter().record(unit_.place(outgoing.port), frame);
  }
  if (receivers.empty()) count_unheard(outgoing);
  for (Wire* wire : receivers) {
    std::optional<Chunk> copy;
    Chunk& chunk = wire == receivers.back() ? outgoing.chunk : copy.emplace(outgoing.chunk);
    chunk.awaited = outgoing.asker == wire->session();
    if (wire->traits().keeps_time) chunk.byte_time = {};
    wrap_for(*wire, chunk);
    put_on_line(*wire, chunk);
  }
}

// 8. It has crossed the line, and the transport gets it.
void FramePath::on_output_crossed(Wire& wire, const Chunk& chunk, ByteView bytes) {
  bool taken = false;
  const auto write = [&] {
    taken = wire.transport().send(bytes, chunk.peer.remote.port != 0 ? &chunk.peer : nullptr);
  };
  unit_.bus() != nullptr ? unit_.bus()->path().on_behalf_of(chunk.cause, write) : write();
  if (!taken) wire.lose(Direction::from_device, bytes.size(), "the client does not read");
}

void FramePath::on_output_ended(Wire& wire) {
  if (wire.spec().role == WireSpec::Role::bus_tap) return unit_.seat().hang_up();
  wire.transport().hang_up(Transport::HangUp::after_output);
}

// What a client's frames set off is not for the next client. A bus cannot always tell.
bool FramePath::is_meant_for(const Wire& wire, const Outgoing& outgoing) const {
  if (wire.spec().port != outgoing.port || wire.is_ending_output()) return false;
  const std::uint64_t to = outgoing.chunk.peer.endpoint;
  if (outgoing.addressed) return to == wire.session() || (to == 0 && wire.traits().datagrams);
  return !wire.is_past_session(outgoing.chunk.cause) &&
         !(unit_.blueprint().is_bus() && wire.is_playing_out());
}

// An endpoint that nobody has ever used is missing nothing, nor is any when hardware answers the
// API.
void FramePath::count_unheard(const Outgoing& outgoing) {
  const Proxy* proxy = unit_.host().proxy();
  if (proxy != nullptr && proxy->last_session() == api_session) return;
  Wire* wire = unit_.ports().find([&](const Wire& each) {
    return each.spec().port == outgoing.port && each.has_had_client() &&
           (!outgoing.addressed || each.is_past_session(outgoing.chunk.peer.endpoint));
  });
  if (wire != nullptr) wire->lose_unheard(outgoing.chunk.buffer.size());
}

// The API joins in at stage 3 or 4.
void FramePath::inject(PortId port, Direction direction, ByteView bytes) {
  disturb();
  if (direction == Direction::from_device) return queue_for_rule(port, bytes, {});
  const auto take = [&, place = unit_.place(port)](const Piece& piece) {
    const ChunkInfo info{.framing = {protocol(port).share(), direction, piece.kind},
                         .peer = {api_session},
                         .tampered = true};
    unit_.reporter().record(place, {info.framing, piece.bytes});
    deliver(port, nullptr, place, info, piece.bytes);
  };
  if (protocol(port).medium != Medium::stream) return take({FrameKind::whole, bytes});
  Framer framer;
  framer.add(bytes);
  while (const auto piece = next_piece(framer, protocol(port))) take(*piece);
  if (const auto piece = framer.flush()) take(*piece);
}

void FramePath::pass_on(const Returned& frame, ByteView bytes) {
  if (frame.direction == Direction::from_device) {
    if (queue(frame.port, bytes, {.to = frame.client})) outbox_.back().seen_by = frame.seen_by;
    return;
  }
  if (taken_by_rules_ > 0) --taken_by_rules_;
  const Peer client = frame.client.value_or(Peer());
  const ChunkInfo info{.framing = {protocol(frame.port).share()},
                       .peer = client,
                       .cause = client.endpoint,
                       .disturbances = disturbances(),
                       .tampered = frame.excused};
  const Wire* wire = wire_of(frame.port, client.endpoint);
  deliver(frame.port, wire, wire != nullptr ? wire->place() : unit_.place(frame.port), info, bytes,
          frame.seen_by);
}

const Wire* FramePath::wire_of(PortId port, std::uint64_t session) const {
  return unit_.ports().find(
      [=](const Wire& wire) { return wire.spec().port == port && wire.session() == session; });
}

FramePath::~FramePath() { unit_.loop().cancel(*this); }

void FramePath::settle_soon() { unit_.loop().defer(*this); }

void FramePath::when_durable(StateStore::Completion waiter) {
  settle();  // What the change made the device send is released first.
  unit_.live_state().when_durable(std::move(waiter));
}

// What upsets one member upsets the line that they share.
void FramePath::disturb() {
  ++disturbances_;
  if (FrameInHand* in_hand = unit_.reporter().in_hand()) in_hand->faulted = true;
  if (unit_.bus() == nullptr) return;
  unit_.bus()->path().disturb_quietly();
  for (const auto& wire : unit_.bus()->wires()) wire->expect_stray();
}

std::uint32_t FramePath::disturbances() const {
  return disturbances_ + (unit_.bus() != nullptr ? unit_.bus()->path().disturbances_ : 0);
}

void FramePath::on_power_off() {
  unit_.services().taps.tell(unit_.name(), [](Tap& tap) { tap.on_power_off(); });
  outbox_.clear();
  ++power_losses_;
  taken_by_rules_ = 0;
  holds_input_ = false;
  awaiting_commit_ = 0;
  outbox_lifetime_.renew();
  disturb();
}

// The next test starts with nothing excused, unless its client sat through the loss of power.
void FramePath::start_over() {
  const auto stayed = [](const Wire& wire) { return wire.has_had_client() && wire.has_client(); };
  disturbances_ = unit_.ports().find(stayed) != nullptr ? 1 : 0;
}

const Protocol& FramePath::protocol(PortId port) const { return unit_.host().protocol(port); }
std::optional<LineSettings> FramePath::line(PortId port) const { return unit_.host().line(port); }
bool FramePath::keeps_delays() const { return unit_.keeps_delays(); }
bool FramePath::has_strict_line() const { return unit_.blueprint().strict_line; }
bool FramePath::is_real() const { return unit_.blueprint().proxy != nullptr; }

bool FramePath::may_cut_through() const {
  return unit_.host().proxy() != nullptr && unit_.host().proxy()->may_cut_through();
}

bool FramePath::is_congested() const { return outbox_.size() >= congested_outbox; }

void FramePath::expect_input() const {
  prefetch(&unit_);
  prefetch(outbox_.data());
  prefetch(unit_.wires().data());
  if (unit_.powered()) prefetch(&unit_.host().device());
}

bool FramePath::owes(std::uint64_t session) const {
  return std::ranges::count(outbox_, session, &Outgoing::asker) > 0;
}

// The outbox counts because the answer to a frame that a fault touched is owed to nobody.
bool FramePath::may_answer_later() const {
  return is_real() || unit_.blueprint().is_bus() || unit_.bus() != nullptr ||
         unit_.host().has_timers() ||
         (unit_.rules_if_any() != nullptr && unit_.rules_if_any()->size() > 0) ||
         !outbox_.empty() ||
         unit_.ports().find([](const Wire& wire) { return wire.traits().internal; }) != nullptr;
}

void FramePath::on_clients_changed(Wire& wire, bool newcomer) {
  const PortId port = wire.spec().port;
  on_behalf_of(unit_.ports().has_client(port) ? 0 : wire.session() - 1,
               [&] { unit_.ports().on_clients_changed(port, newcomer); });
  if (wire.traits().datagrams || !unit_.powered()) return;
  const Peer client{wire.session() - (newcomer ? 0 : 1)};
  unit_.host().run([&](Device& device) { device.on_client(port, client, newcomer); });
  if (RuleSet* rules = unit_.rules_if_any()) rules->on_client(wire, client, newcomer);
}

void FramePath::on_lines(Wire& wire, const GatewayLines& lines) {
  unit_.ports().on_gateway_lines(wire, lines);
}

void FramePath::on_wrong_line(Wire& wire, std::string detail) {
  unit_.reporter().record_finding(wrong_line_settings(), wire.place(), std::move(detail));
}

}  // namespace wirefarm
