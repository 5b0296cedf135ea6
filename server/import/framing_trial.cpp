#include "server/import/framing_trial.hpp"

#include <algorithm>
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

bool belongs_in_text(std::uint8_t byte) {
  constexpr std::string_view controls = "\r\n\t\x02\x03\x06\x15";  // With STX, ETX, ACK and NAK.
  return (byte >= ' ' && byte <= '~') || controls.find(static_cast<char>(byte)) != controls.npos;
}

std::vector<Frame> cut(std::span<const Entry> entries, Direction direction,
                       const scripted::FrameFormat& format) {
  return recording::cut_frames(entries, direction, format.protocol());
}

// A recording may begin and end in the middle of a frame.
bool is_cut_off(std::span<const Entry> entries, const std::vector<Frame>& frames, std::size_t at) {
  const Frame& frame = frames[at];
  if (frames.size() < 2) return false;
  if (at == 0)
    return frame.line == entries.front().line &&
           entries[1 % entries.size()].direction == frame.direction;
  return at + 1 == frames.size() && frame.kind == FrameKind::incomplete &&
         entries.back().direction == frame.direction &&
         (frames.size() > 4 || frame.bytes.front() == frames[at - 1].bytes.front());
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
    sent += entries[at].bytes.size();
    letters += std::ranges::count_if(entries[at].bytes, belongs_in_text);
    if (at + 1 == entries.size() || entries[at + 1].direction != direction) turns_.push_back(sent);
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
  std::set<std::string> sorts;
  std::vector<const Frame*> interrupted;
  std::size_t sent = 0;
  for (std::size_t at = 0; at < frames.size(); ++at) {
    const Frame& frame = frames[at];
    const std::size_t turn = *std::ranges::upper_bound(turns_, sent);
    sent += frame.bytes.size();
    if (frame.kind != FrameKind::whole || !body_of(format, frame.bytes)) {
      // A model ignores a request with a wrong checksum, as this device did.
      const bool is_ignored = direction_ == Direction::to_device && format.checksum &&
                              frame.kind == FrameKind::whole && turn > sent;
      if (!is_ignored && !is_cut_off(entries_, frames, at)) return frame.line;
    } else if (turn < sent && !format.checksum) {
      interrupted.push_back(&frame);
    } else {
      sorts.insert(recording::sort_of(frame.bytes));
    }
  }
  // Both sides may talk at once. But a frame that is like no other may as well be a prompt or a
  // bare acknowledgement, run together with what came next.
  for (const Frame* frame : interrupted)
    if (!format.length && !sorts.contains(recording::sort_of(frame->bytes))) return frame->line;
  if (sorts.empty() && !frames.empty()) return frames.front().line;
  return std::nullopt;
}

}  // namespace wirefarm::replay
