#include "server/unit/borrowed_protocol.hpp"

#include "server/unit/unit.hpp"

namespace wirefarm {
namespace {

using namespace std::chrono_literals;

// Longer than the 16 ms for which a USB adapter may hold bytes back.
constexpr Duration usual_silence = 20ms;

// How long the rest of a frame that has an end of its own may take to go on.
constexpr Duration longest_gap = 50ms;

constexpr std::size_t longest_frame = 4096;

std::optional<Cut> cut_when_full(ByteView pending, bool /*discarding*/) {
  if (pending.size() < longest_frame) return std::nullopt;
  return Cut{FrameKind::whole, longest_frame};
}

Protocol by_silence() {
  return {.medium = Medium::packets,
          .cut = cut_when_full,
          .decode = raw_bytes.decode,
          .silence = usual_silence,
          .silence_ends_frame = true};
}

}  // namespace

BorrowedProtocol::BorrowedProtocol(Services& services, const ProxySpec& spec) : line_(spec.line) {
  if (spec.like) {
    // Only a device can tell, and this one never gets power.
    Unit lender(services, *spec.like, spec.like->starting_state());
    lender.host().make_device();
    parts_->lent = lender.host().protocol(spec.like_port).share();
    if (!line_) line_ = lender.host().line(spec.like_port);
  } else {
    parts_->lent = std::make_shared<Protocol>(by_silence());
  }
  parts_->requests = *parts_->lent;
  parts_->replies = parts_->lent->going(Direction::from_device);
  for (Protocol* protocol : {&parts_->requests, &parts_->replies}) {
    if (!protocol->silence_ends_frame)
      protocol->silence = std::max(longest_gap, 3 * line_.value_or(LineSettings()).byte_time());
    if (spec.silence > Duration::zero()) protocol->silence = spec.silence;
    protocol->patience = {};
    protocol->owner = parts_;
  }
  parts_->requests.of_replies = &parts_->replies;
}

void BorrowedProtocol::note_request(const WireFrame& frame) {
  if (parts_->lent->envelope != nullptr && frame.framing.kind == FrameKind::whole)
    unanswered_ = decode(frame).name;
}

const Protocol& BorrowedProtocol::name_reply() {
  const std::string name = std::exchange(unanswered_, {});
  if (name.empty() || name.starts_with("bad_")) return replies();
  const auto [named, is_new] = parts_->named_replies.try_emplace(name, replies());
  if (is_new) {
    named->second.decode = [name, &plain = replies()](Direction direction, ByteView frame) {
      Decoded decoded = plain.decode(direction, frame);
      if (decoded.name == "data") decoded.name = name;  // Not if it is damaged.
      return decoded;
    };
  }
  return named->second;
}

}  // namespace wirefarm
