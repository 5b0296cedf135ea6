#include "server/import/replay_framing.hpp"

#include <algorithm>

#include "server/files/document.hpp"
#include "server/import/framing_guess.hpp"
#include "server/import/framing_trial.hpp"
#include "server/messages/values.hpp"
#include "server/models/read_framing.hpp"

namespace wirefarm::replay {
namespace {

using namespace std::chrono_literals;
using recording::Entry;
using recording::Frame;

constexpr Duration least_silence = 4ms;

// Gives an Error the name of the option that caused it.
template <class Work>
void blame(std::string_view option, Work work) {
  try {
    work();
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", option, error.what()));
  }
}

v1::Framing given_framing(const std::string& option, const std::string& text,
                          const std::string& checksum) {
  v1::Framing framing;
  const Document document(option, text, framing);
  if (!checksum.empty() && checksum != "none") framing.set_checksum(checksum);
  blame(option, [&] {
    read_framing(framing);
    if (framing.slip() || framing.trim() || !framing.separator().empty())
      throw Error("a replay keeps frames whole, so it has no slip, separator or trim");
  });
  return framing;
}

v1::Framing guessed_framing(std::string_view side, const FramingGuess& guess, Notes& notes) {
  if (guess.framing.ByteSizeLong() == 0) return {};  // That side sent nothing.
  const bool has_remark = !guess.remark.empty() && guess.framing.checksum().empty();
  notes.guess(fmt::format("{} {}{}", side, describe(guess.framing),
                          has_remark ? " (" + guess.remark + ')' : ""));
  return guess.framing;
}

void choose_framing(const std::vector<Entry>& entries, const ReplayOptions& options, Notes& notes,
                    Framed& framed) {
  const std::string& checksum = options.checksum;
  const bool names_checksum = !checksum.empty() && checksum != "none";
  if (names_checksum) blame("--checksum", [&] { scripted::Checksum::parse(checksum); });
  if (options.framing.empty()) {
    const FramingGuesses guesses = guess_framing(entries, checksum);
    framed.requests = guessed_framing("requests", guesses.requests, notes);
    if (options.reply_framing.empty())
      framed.replies = guessed_framing("replies", guesses.replies, notes);
  } else {
    framed.requests = framed.replies = given_framing("--framing", options.framing, checksum);
  }
  if (!options.reply_framing.empty())
    framed.replies = given_framing("--reply-framing", options.reply_framing, checksum);
  if (names_checksum && framed.requests.checksum().empty() && framed.replies.checksum().empty()) {
    throw Error(
        fmt::format("--checksum: the frames do not all have {} in a usual place; say where "
                    "it is with --framing, which leaves out those that lack it",
                    quote(checksum)));
  }
}

// Long enough that a gateway which pauses within a request, as this one did, is still understood.
Duration silence_for(const std::vector<Entry>& entries, const std::vector<Frame>& frames) {
  Duration longest{};
  for (const Frame& frame : frames) {
    if (frame.direction != Direction::to_device) continue;
    auto entry = std::ranges::lower_bound(entries, frame.line, {}, &Entry::line);
    for (; entry->time < frame.end; ++entry)
      longest = std::max(longest, entry[1].time - entry->time);
  }
  return std::max<Duration>(least_silence, ceil<std::chrono::milliseconds>(longest * 3 / 2));
}

}  // namespace

Framed frame_recording(const std::string& path, const std::vector<Entry>& entries,
                       const ReplayOptions& options, Notes& notes) {
  Framed framed;
  choose_framing(entries, options, notes, framed);
  const scripted::FrameFormat requests = read_framing(framed.requests);
  const scripted::FrameFormat replies = read_framing(framed.replies);
  const Protocol of_replies = replies.protocol();
  Protocol protocol = requests.protocol();
  protocol.of_replies = &of_replies;
  std::vector<Frame> frames = recording::cut_frames(entries, protocol);

  if (options.framing.empty() && framed.requests.has_silence())
    *framed.requests.mutable_silence() = to_proto(silence_for(entries, frames));
  if (options.framing.empty() && options.reply_framing.empty() && framed.replies.has_silence()) {
    *framed.replies.mutable_silence() =
        framed.requests.has_silence() ? framed.requests.silence() : to_proto(least_silence);
  }

  std::vector<int> misfits;
  const auto is_misfit = [&](const Frame& frame) {
    const auto& format = frame.direction == Direction::to_device ? requests : replies;
    if (frame.kind == FrameKind::whole && body_of(format, frame.bytes)) return false;
    misfits.push_back(frame.line);
    if (frame.kind == FrameKind::oversized) {
      notes.add(
          fmt::format("{}:{}", path, frame.line),
          fmt::format("a frame is longer than the framing's max_size, {} bytes", format.max_size));
    }
    return true;
  };
  // A bad request goes only once it has taken its replies, or they would pass for another's.
  std::erase_if(frames, [&](const Frame& frame) {
    return frame.direction == Direction::from_device && is_misfit(frame);
  });
  recording::Conversation& all = framed.conversation = recording::group_frames(std::move(frames));
  std::erase_if(all.exchanges, [&](const auto& exchange) { return is_misfit(exchange.request); });
  if (misfits.empty()) return framed;

  const std::string place = fmt::format("{}:{}", path, std::ranges::min(misfits));
  if (all.exchanges.empty() && all.periodic.empty() && all.unprompted.empty())
    throw Error(place + ": no frame fits the framing");
  notes.add(place, fmt::format(
                       "a frame that is cut short or does not fit the framing is left out{}",
                       misfits.size() > 1 ? fmt::format(", and {} more", misfits.size() - 1) : ""));
  return framed;
}

}  // namespace wirefarm::replay
