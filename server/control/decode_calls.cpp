// The call that reads bytes as a port's protocol does.
#include "devices/core/slip.hpp"
#include "devices/core/text.hpp"
#include "server/control/control.hpp"
#include "server/control/describe.hpp"
#include "server/control/operations.hpp"
#include "server/messages/values.hpp"

namespace wirefarm {
namespace {

v1::DecodeFramesResponse decode_frames(Farm& farm, const v1::DecodeFramesRequest& request) {
  Unit& unit = only_target(farm, request.target());
  const PortId port = port_of(unit, request.port());
  const Direction direction = one_direction(request.direction(), Direction::to_device);
  if (request.data().size() > slip::max_wire_size)
    throw Error(Refusal::invalid, fmt::format("the limit is {} bytes", slip::max_wire_size),
                "data");
  const Protocol& both_ways = unit.host().protocol(port);
  const Protocol& protocol = both_ways.going(direction);

  v1::DecodeFramesResponse response;
  *response.mutable_answer_timeout() = to_proto(both_ways.patience);
  const auto add = [&](const Piece& piece, bool is_slip) {
    const Framing framing{protocol.share(), direction, piece.kind, is_slip};
    *response.add_frames() = describe(
        {Time(), unit.place(port), EntryKind::frame, framing, std::string(as_text(piece.bytes))});
  };
  if (request.datagram() && protocol.medium != Medium::stream) {
    add({FrameKind::whole, as_bytes(request.data())}, false);
    return response;
  }
  const bool is_slip = protocol.medium == Medium::messages;
  Framer framer;
  framer.add(as_bytes(request.data()));
  while (const auto piece = next_piece(framer, protocol)) add(*piece, is_slip);
  if (auto rest = framer.flush()) {
    if (protocol.silence_ends_frame && rest->kind == FrameKind::incomplete)
      rest->kind = FrameKind::whole;
    add(*rest, is_slip);
  }
  return response;
}

}  // namespace

void add_decode_calls(Control& control) { control.add(decode_frames); }

}  // namespace wirefarm
