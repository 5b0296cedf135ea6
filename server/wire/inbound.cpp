#include "server/wire/inbound.hpp"

namespace wirefarm {

Inbound::Inbound(Loop& loop, Listener& listener, const Transport::Traits& traits)
    : loop_(loop),
      listener_(listener),
      traits_(traits),
      is_real_(listener.is_real()),
      backlog_(traits.datagrams),
      as_sent_(is_real_ ? loop.real_clock() : loop.clock(), *this,
               is_real_ ? std::optional(Assembler::longest_real_wait) : std::nullopt),
      lane_(loop.clock(), *this, false),
      as_received_(loop.clock(), *this) {}

bool Inbound::add(const Backlog::Source& source, ByteView bytes, bool in_bulk) {
  if (in_bulk || !backlog_.empty() || is_congested()) return backlog_.push(source, bytes, in_bulk);
  take_in(source, bytes);
  return true;
}

// Where a model frames replies in a way of their own, the end of one must not begin a request.
void Inbound::add_overheard(const ChunkInfo& info, ByteView bytes, bool is_from_member) {
  cut(info, bytes);
  if (is_from_member && protocol().of_replies != nullptr) as_sent_.flush();
}

void Inbound::end() {
  if (!backlog_.mark_last()) as_sent_.flush();
}

bool Inbound::resume() {
  const bool congested = is_congested();
  if (!congested && !backlog_.empty()) loop_.defer(*this);
  const bool is_behind = congested || !backlog_.empty();
  as_sent_.suspend(is_behind);
  return is_behind;
}

std::size_t Inbound::discard(const Senders& is_lost) {
  as_received_.suspend(false);
  return backlog_.discard(is_lost) + (is_lost(as_sent_.sender().endpoint) ? as_sent_.clear() : 0) +
         lane_.discard([&](const Chunk& chunk) { return is_lost(chunk.peer.endpoint); });
}

std::size_t Inbound::clear_line() {
  torn_ |= !as_sent_.empty();
  return as_sent_.clear() + lane_.clear() + as_received_.clear();
}

bool Inbound::has_other_sender(std::uint64_t session) const {
  return (!lane_.empty() && lane_.front().peer.endpoint != session) ||
         (!backlog_.empty() && backlog_.first_sender() != session);
}

bool Inbound::is_one_frame_a_datagram() const {
  return traits_.datagrams && protocol().medium != Medium::stream;
}

// Another device is no gateway, so what it sends gives no findings.
void Inbound::take_in(const Backlog::Source& source, ByteView bytes) {
  sender_line_ = source.line;
  last_frame_is_next_clients_ = source.shared_with_next;
  cut({.peer = source.from, .broadcast = source.broadcast, .tampered = traits_.internal}, bytes);
  last_frame_is_next_clients_ = false;
  if (source.is_last && !source.shared_with_next) as_sent_.flush();
}

void Inbound::cut(ChunkInfo info, ByteView bytes) {
  frame_in_this_read_ = false;
  info.cut_through = is_real_ && !is_one_frame_a_datagram() && listener_.may_cut_through();
  if (traits_.internal && !info.overheard && protocol().silence_ends_frame &&
      protocol().silence > Duration::zero())
    return cut_burst(info, bytes);
  if (!is_one_frame_a_datagram()) return as_sent_.add(info, bytes, lag_of(info));
  info.framing = {protocol().share()};
  admit(info, bytes);
}

// A link hands bytes over in bursts once they have crossed, so a silence shows only afterwards.
void Inbound::cut_burst(const ChunkInfo& info, ByteView bytes) {
  const Time began = loop_.now() - byte_time() * std::ssize(bytes);
  if (began - std::exchange(last_burst_, loop_.now()) >= as_sent_.silence()) as_sent_.flush();
  as_sent_.add(info, bytes, std::max(Lane::burst_time, byte_time()));
}

void Inbound::admit(const ChunkInfo& info, ByteView bytes) {
  Chunk frame{info, {bytes.begin(), bytes.end()}, loop_.now() + lag_of(info)};
  if (last_frame_is_next_clients_ && as_sent_.empty()) ++frame.peer.endpoint;
  if (!frame.overheard) frame.cause = frame.peer.endpoint;
  const bool whole = frame.framing.kind == FrameKind::whole;
  frame.tampered |= std::exchange(torn_, torn_ && !whole);
  listener_.on_frame_cut(frame, whole && std::exchange(frame_in_this_read_, true));
}

// What comes from inside the farm is sent in simulated time, so it cannot be ahead of the clock.
Duration Inbound::lag_of(const ChunkInfo& info) const {
  return traits_.internal || info.overheard ? Duration() : loop_.lag();
}

void Inbound::on_piece(Assembler& assembler, const ChunkInfo& info, ByteView bytes) {
  &assembler == &as_sent_ ? admit(info, bytes) : listener_.on_frame_arrived(info, bytes);
}

void Inbound::on_cut_through(const ChunkInfo& info, ByteView bytes) {
  Chunk chunk{info, {bytes.begin(), bytes.end()}, loop_.now()};
  listener_.carry({&chunk, 1});
}

void Inbound::on_chunk_start(const Chunk& chunk) {
  const Duration byte_time = chunk.timing().byte_time;
  if (byte_time == Duration::zero()) return;
  if (chunk.framing.protocol->silence_ends_frame) as_received_.suspend(true);  // It is over.
  listener_.on_frame_start(byte_time * std::ssize(chunk.buffer));
}

// A gateway's pause is no silence on the line while its last frame is still going out.
bool Inbound::runs_into_next(const Chunk& chunk) const {
  const Protocol& protocol = *chunk.framing.protocol;
  return protocol.silence_ends_frame && protocol.silence > Duration::zero() && !lane_.empty() &&
         lane_.front().peer == chunk.peer &&
         lane_.front().earliest() < chunk.ready + chunk.byte_time * std::ssize(chunk.buffer);
}

void Inbound::on_chunk(const Chunk& chunk, ByteView bytes) {
  listener_.on_crossed(chunk);
  if (is_real_) {  // Hardware has its own framer, and is to see every gap.
    ChunkInfo info = chunk;
    if (!chunk.framed) info.framing.kind = FrameKind::noise;
    return listener_.on_frame_arrived(info, bytes);
  }
  as_received_.suspend(false);
  const bool intact = chunk.framed && chunk.framing.protocol.get() == &protocol() &&
                      as_received_.empty() && !runs_into_next(chunk);
  if (intact || is_one_frame_a_datagram()) return listener_.on_frame_arrived(chunk, bytes);
  as_received_.add(chunk, bytes);
}

void Inbound::settle() {
  if (!backlog_.empty() && !is_congested()) {
    const Backlog::Input input = backlog_.pop();
    take_in(input, input.bytes);
  }
  listener_.on_progress();
}

}  // namespace wirefarm
