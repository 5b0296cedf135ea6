#include <algorithm>
#include <deque>

#include "devices/core/error.hpp"
#include "devices/core/framer.hpp"
#include "server/recording/exchanges.hpp"

namespace wirefarm::recording {
namespace {

using namespace std::chrono_literals;

// Adapters and networks hold bytes back, so a pause this long may not have been on the line.
constexpr Duration read_jitter = 100ms;
constexpr std::size_t max_mended_size = 512;
constexpr std::uint8_t slip_end = 0xC0;

// A frame, with the position of the entry that ends it.
struct Placed {
  Frame frame;
  std::size_t last_entry;
};

// Cuts the entries of one direction.
class Side {
 public:
  Side(std::span<const Entry> entries, Direction direction, const Protocol& protocol)
      : entries_(entries), direction_(direction), protocol_(protocol) {}

  std::vector<Placed> cut() && {
    for (std::size_t at = 0; at < entries_.size(); ++at) {
      const Entry& entry = entries_[at];
      if (entry.direction != direction_) continue;
      if (!held_.empty() && gives_up_before(at)) flush();
      held_.push_back(at);
      framer_.add(entry.bytes);
      while (const auto piece = framer_.next(protocol_)) take(piece->kind, piece->bytes);
    }
    flush();
    return std::move(frames_);
  }

 private:
  bool gives_up_before(std::size_t at) const {
    if (!protocol_.silence) return false;
    const Duration pause = entries_[at].time - entries_[held_.back()].time;
    if (!protocol_.silence_ends_frame) return pause > *protocol_.silence + read_jitter;
    const bool other_side_spoke = held_.back() + 1 != at;
    return pause >= *protocol_.silence || other_side_spoke;
  }

  void flush() {
    const auto piece = framer_.flush();
    if (!piece) return;
    const bool is_whole = protocol_.silence_ends_frame && piece->kind == FrameKind::incomplete;
    take(is_whole ? FrameKind::whole : piece->kind, piece->bytes);
  }

  void take(FrameKind kind, ByteView bytes) {
    const Entry& first = entries_[held_.front()];
    std::size_t last = held_.front();
    for (taken_ += bytes.size(); taken_ > 0;) {
      last = held_.front();
      if (taken_ < entries_[last].bytes.size()) break;
      taken_ -= entries_[last].bytes.size();
      held_.pop_front();
    }
    frames_.push_back(
        {{direction_, kind, to_bytes(bytes), first.time, entries_[last].time, first.line}, last});
  }

  std::span<const Entry> entries_;
  Direction direction_;
  const Protocol& protocol_;
  Framer framer_;
  std::deque<std::size_t> held_;  // The entries whose bytes the framer has.
  std::size_t taken_ = 0;         // From the first of them.
  std::vector<Placed> frames_;
};

bool opens(const Envelope& envelope, ByteView bytes) {
  try {
    Bytes scratch;
    envelope.open(bytes, scratch);
    return true;
  } catch (const Error&) {
    return false;
  }
}

// The sizes of the sound frames that these bytes are made of, or none.
std::vector<std::size_t> sound_sizes(const Envelope& envelope, ByteView bytes) {
  std::vector<std::size_t> sizes;
  while (!opens(envelope, bytes)) {
    std::size_t size = 3;  // Less holds no more than a checksum.
    while (size < bytes.size() && !opens(envelope, bytes.first(size))) ++size;
    if (size >= bytes.size()) return {};
    sizes.push_back(size);
    bytes = bytes.subspan(size);
  }
  sizes.push_back(bytes.size());
  return sizes;
}

// The times of reads say little about short silences, so a checksum has the last word.
std::vector<Placed> mend(std::vector<Placed> parts, const Envelope& envelope) {
  std::vector<Placed> mended;
  for (auto part = parts.begin(); part != parts.end(); ++part) {
    // The end of what was too long is no frame, however sound it looks.
    if (part->frame.kind == FrameKind::noise) {
      mended.push_back(*part);
      continue;
    }
    Bytes bytes = part->frame.bytes;
    auto last = part;
    for (auto next = part + 1; !opens(envelope, bytes) && next != parts.end(); last = next++) {
      if (next->frame.start - last->frame.end > read_jitter || bytes.size() > max_mended_size ||
          opens(envelope, next->frame.bytes))
        break;
      append(bytes, next->frame.bytes);
    }
    const auto sizes =
        bytes.size() > max_mended_size ? std::vector<std::size_t>() : sound_sizes(envelope, bytes);
    if (sizes.empty()) {
      mended.insert(mended.end(), part, last + 1);
    } else {
      ByteView rest = bytes;
      for (const std::size_t size : sizes) {
        mended.push_back({{part->frame.direction, FrameKind::whole, to_bytes(rest.first(size)),
                           part->frame.start, last->frame.end, part->frame.line},
                          last->last_entry});
        rest = rest.subspan(size);
      }
    }
    part = last;
  }
  return mended;
}

std::vector<Placed> cut_side(std::span<const Entry> entries, Direction direction,
                             const Protocol& protocol) {
  // Messages are in SLIP only if they came by a stream.
  const bool is_bare =
      protocol.medium == Medium::messages && std::ranges::none_of(entries, [](const Entry& entry) {
        return entry.bytes.back() == slip_end;
      });
  auto frames = Side(entries, direction, is_bare ? raw_bytes : protocol).cut();
  if (!protocol.silence_ends_frame || protocol.envelope == nullptr) return frames;
  return mend(std::move(frames), *protocol.envelope);
}

}  // namespace

std::vector<Frame> cut_frames(const std::vector<Entry>& entries, const Protocol& protocol) {
  auto requests = cut_side(entries, Direction::to_device, protocol);
  auto replies = cut_side(entries, Direction::from_device, protocol.going(Direction::from_device));
  std::vector<Frame> frames;
  frames.reserve(requests.size() + replies.size());
  auto reply = replies.begin();
  for (Placed& request : requests) {
    for (; reply != replies.end() && reply->last_entry < request.last_entry; ++reply)
      frames.push_back(std::move(reply->frame));
    frames.push_back(std::move(request.frame));
  }
  for (; reply != replies.end(); ++reply) frames.push_back(std::move(reply->frame));
  return frames;
}

std::vector<Frame> cut_frames(std::span<const Entry> entries, Direction direction,
                              const Protocol& protocol) {
  std::vector<Frame> frames;
  for (Placed& placed : cut_side(entries, direction, protocol))
    frames.push_back(std::move(placed.frame));
  return frames;
}

}  // namespace wirefarm::recording
