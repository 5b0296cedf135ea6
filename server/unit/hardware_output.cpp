#include "server/unit/hardware_output.hpp"

#include "server/unit/unit.hpp"

namespace wirefarm {
namespace {

// A client that stays behind for longer is not waited for, and loses output as on any device.
constexpr Duration longest_pause = std::chrono::seconds(2);
constexpr Duration look_interval = std::chrono::milliseconds(1);

}  // namespace

HardwareOutput::HardwareOutput(Unit& unit, BorrowedProtocol& protocol, Upstream& upstream)
    : unit_(unit),
      protocol_(protocol),
      upstream_(upstream),
      assembler_(unit.loop().real_clock(), *this, Assembler::longest_real_wait) {}

void HardwareOutput::add(ByteView bytes) {
  if (unit_.hangs()) return;
  for (const auto& wire : unit_.wires()) wire->end_turn();
  if (unit_.blueprint().proxy->upstream.scheme == Scheme::udp &&
      protocol().medium != Medium::stream)
    return pass_frame({}, bytes, false);
  ChunkInfo info;
  info.cut_through = may_cut_through();
  assembler_.add(info, bytes);
  wait_for_clients();
}

// Where a datagram is a frame, its end has to be known.
bool HardwareOutput::may_cut_through() const {
  const auto takes_datagrams = [](const Wire& wire) {
    return wire.traits().datagrams && wire.has_client();
  };
  return !unit_.watches_frames(Direction::from_device) &&
         (protocol().medium == Medium::stream || unit_.ports().find(takes_datagrams) == nullptr);
}

void HardwareOutput::on_cut_through(const ChunkInfo& info, ByteView bytes) {
  ChunkInfo out = info;
  out.framing.direction = Direction::from_device;
  unit_.path().queue_from_hardware(out, bytes);
}

void HardwareOutput::on_piece(Assembler& /*assembler*/, const ChunkInfo& info, ByteView bytes) {
  pass_frame(info.framing, bytes, info.cut_through);
}

void HardwareOutput::pass_frame(Framing framing, ByteView bytes, bool is_on_its_way) {
  framing.direction = Direction::from_device;
  framing.protocol =
      (framing.kind == FrameKind::whole ? protocol_.name_reply() : protocol()).share();
  if (!is_on_its_way) return unit_.path().queue_from_hardware({framing}, bytes);
  // As with any frame, it is an endpoint's if no other heard it.
  const auto& wires = unit_.wires();
  const auto hearers = std::ranges::count_if(wires, &Wire::has_client);
  unit_.reporter().record(
      hearers == 1 ? unit_.ports().find(std::mem_fn(&Wire::has_client))->place() : unit_.place(0),
      {framing, bytes});
}

// A client that keeps up is not made to wait for one that does not.
void HardwareOutput::wait_for_clients() {
  Clock& clock = unit_.loop().real_clock();
  const auto keeps_up = [](const Wire& wire) {
    return wire.has_client() && !wire.is_output_behind();
  };
  const bool is_behind = unit_.ports().has_client(0) && unit_.ports().find(keeps_up) == nullptr;
  behind_since_ = is_behind ? behind_since_.value_or(clock.now()) : std::optional<Time>();
  const bool waits = behind_since_ && clock.now() < *behind_since_ + longest_pause;
  upstream_.pause(waits);
  assembler_.suspend(waits);
  if (waits) next_look_.start_in(clock, look_interval, [this] { wait_for_clients(); });
}

Duration HardwareOutput::byte_time() const {
  const auto line = unit_.host().line(0);
  return line ? line->byte_time() : Duration::zero();
}

}  // namespace wirefarm
