#include "server/import/framing_trial.hpp"

#include <algorithm>
#include <cctype>
#include <set>

#include "devices/core/error.hpp"
#include "server/models/read_framing.hpp"
#include "server/recording/periodic.hpp"

namespace wirefarm::replay {
namespace {

using recording::Entry;
using recording::Frame;

constexpr std::size_t sampled_entries = 4000;
constexpr std::size_t max_samples = 64;
constexpr Duration longest_pause = std::chrono::milliseconds(100);  // In a frame.

bool belongs_in_text(std::uint8_t byte) {
  constexpr std::string_view controls = "\r\n\t\x02\x03\x06\x15";  // With STX, ETX, ACK and NAK.
  return (byte >= ' ' && byte <= '~') || controls.find(static_cast<char>(byte)) != controls.npos;
}

std::vector<Frame> cut(std::span<const Entry> entries, Direction direction,
                       const scripted::FrameFormat& format) {
  return recording::cut_frames(entries, direction, format.protocol());
}

// Whether the last frame is the start of one like the others.
bool ends_cut_off(const std::vector<Frame>& frames) {
  const Frame& last = frames.back();
  const auto begins_alike = [&](const Frame& other) { return other.bytes[0] == last.bytes[0]; };
  return last.kind == FrameKind::incomplete && std::isspace(last.bytes[0]) == 0 &&
         std::any_of(frames.begin(), frames.end() - 1, begins_alike);
}

}  // namespace

std::optional<std::string> body_of(const scripted::FrameFormat& format, ByteView frame) {
  try {
    Bytes scratch;
    const ByteView body = format.open(frame, scratch);
    if (std::ranges::equal(format.seal(body), frame)) return std::string(as_text(body));
    return std::nullopt;
  } catch (const Error&) {
    return std::nullopt;
  }
}

Trial::Trial(const std::vector<Entry>& entries, Direction direction)
    : entries_(entries), direction_(direction) {
  std::size_t sent = 0;
  std::size_t letters = 0;
  for (std::size_t at = 0; at < entries.size(); ++at) {
    if (entries[at].direction != direction) continue;
    if (!turns_.empty() && turns_.back().sent == sent)
      turns_.back().pause = entries[at].time - turns_.back().time;
    sent += entries[at].bytes.size();
    letters += std::ranges::count_if(entries[at].bytes, belongs_in_text);
    if (at + 1 == entries.size() || entries[at + 1].direction != direction)
      turns_.push_back({sent, entries[at].time});
  }
  is_text_ = letters * 4 >= sent * 3;
}

std::vector<Bytes> Trial::samples(const v1::Framing& framing) const {
  const auto first = std::ranges::find(entries_, direction_, &Entry::direction);
  const std::span<const Entry> rest(first, entries_.end());
  std::vector<Bytes> samples;
  for (Frame& frame :
       cut(rest.first(std::min(rest.size(), sampled_entries)), direction_, read_framing(framing))) {
    if (frame.kind == FrameKind::whole && std::ranges::count(samples, frame.bytes) == 0)
      samples.push_back(std::move(frame.bytes));
    if (samples.size() == max_samples) break;
  }
  return samples;
}

std::optional<int> Trial::misfit(const v1::Framing& framing) const {
  const scripted::FrameFormat format = read_framing(framing);
  const std::vector<Frame> frames = cut(entries_, direction_, format);
  const bool proves_itself = format.checksum || (format.length && format.length->size > 1);
  std::set<std::string> sorts;
  std::vector<const Frame*> interrupted;
  std::size_t sent = 0;
  for (std::size_t at = 0; at < frames.size(); ++at) {
    const Frame& frame = frames[at];
    const Turn& turn = *std::ranges::upper_bound(turns_, sent, {}, &Turn::sent);
    sent += frame.bytes.size();
    const bool is_interrupted = turn.sent < sent;
    if (frame.kind != FrameKind::whole || !body_of(format, frame.bytes)) {
      // A model ignores a request with a wrong checksum, as this device did.
      const bool is_ignored = direction_ == Direction::to_device && format.checksum &&
                              frame.kind == FrameKind::whole && turn.sent > sent;
      // A recording may begin and end in the middle of a frame.
      const bool is_cut_off = at == 0 ? entries_.front().direction == direction_ && turn.sent > sent
                                      : at + 1 == frames.size() &&
                                            entries_.back().direction == direction_ &&
                                            ends_cut_off(frames);
      if (is_interrupted || !(is_ignored || is_cut_off)) return frame.line;
    } else if (is_interrupted && !proves_itself) {
      if (turn.pause > longest_pause) return frame.line;
      interrupted.push_back(&frame);
    } else {
      sorts.insert(recording::sort_of(frame.bytes));
    }
  }
  // Both sides may talk at once. But a frame that is like no other may as well be a prompt or a
  // bare acknowledgement, run together with what came next.
  for (const Frame* frame : interrupted)
    if (!sorts.contains(recording::sort_of(frame->bytes))) return frame->line;
  if (sorts.empty() && !frames.empty()) return frames.front().line;
  return std::nullopt;
}

}  // namespace wirefarm::replay
