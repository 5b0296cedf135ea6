#include "server/verify/play.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "server/recording/periodic.hpp"

namespace wirefarm::verify {
namespace {

using namespace std::chrono_literals;
using recording::Entry;
using recording::sort_of;

class Player {
 public:
  Player(const Script& script, const Line& line, Duration patience, Bench& bench)
      : script_(script), line_(line), patience_(patience), bench_(bench) {
    for (const recording::Frame& frame : script.periodic) periodic_.insert(sort_of(frame.bytes));
  }

  Played run() && {
    for (const Turn& turn : script_.turns) {
      turn.requests.empty() ? connect(turn) : ask(turn);
      await_replies(turn);
    }
    played_.end = script_.end + shift_;
    bench_.wait_until(played_.end + patience_);
    first_entries_.push_back(bench_.log().size());
    if (bench_.is_copy()) bench_.wait_until(bench_.now() + idle_time_);
    sort_output();
    return std::move(played_);
  }

 private:
  void connect(const Turn& turn) {
    if (!played_.turns.empty()) catch_up(turn.output.front().start);
    first_entries_.push_back(played_.turns.empty() ? 0 : bench_.log().size());
    played_.turns.push_back({bench_.now()});
    bench_.connect();
    // A greeting that the recording lacks must not be taken for the first reply.
    if (bench_.is_copy() && count_replies(turn.output) == 0)
      bench_.wait_until(bench_.now() + patience_);
  }

  void ask(const Turn& turn) {
    for (const recording::Frame& request : turn.requests) {
      bench_.wait_until(line_free_);
      catch_up(request.end);
      if (line_.protocol.silence_ends_frame)
        line_free_ = bench_.now() + line_.time_to_hear(request.bytes) + 1ms;
      std::size_t entry = bench_.log().size();
      bench_.send(request.bytes);
      if (&request != turn.requests.data()) continue;
      const std::vector<Entry>& log = bench_.log();
      while (entry < log.size() && log[entry].direction != Direction::to_device) ++entry;
      if (played_.turns.size() == 1) played_.start = shift_;
      first_entries_.push_back(entry);
      played_.turns.push_back({entry < log.size() ? log[entry].time : bench_.now()});
    }
  }

  void await_replies(const Turn& turn) {
    const std::size_t wanted = count_replies(turn.output);
    if (wanted == 0 || (turn.requests.empty() && !bench_.is_copy())) return;
    const Time last = std::find_if(turn.output.rbegin(), turn.output.rend(), [this](auto& frame) {
                        return is_reply(frame);
                      })->end;
    catch_up(last);
    const Time deadline = bench_.now() + patience_;
    for (Duration step = 1ms; bench_.now() < deadline; step = std::min<Duration>(2 * step, 50ms)) {
      const auto since = std::span(bench_.log()).subspan(first_entries_.back());
      if (count_replies(cut_frames(std::vector(since.begin(), since.end()), line_.protocol)) >=
          wanted)
        break;
      bench_.wait_until(std::min(bench_.now() + step, deadline));
    }
    catch_up(last);
  }

  // Waits for a moment of the recording. If that has passed, all later ones move too.
  void catch_up(Time recorded) {
    bench_.wait_until(recorded + shift_);
    shift_ = bench_.now() - recorded;
  }

  bool is_reply(const recording::Frame& frame) const {
    return frame.direction == Direction::from_device && frame.kind != FrameKind::incomplete &&
           !periodic_.contains(sort_of(frame.bytes));
  }

  std::size_t count_replies(const Frames& frames) const {
    return std::ranges::count_if(frames, [this](auto& frame) { return is_reply(frame); });
  }

  void sort_output() {
    const Frames frames = cut_frames(bench_.log(), line_.protocol);
    const std::vector<bool> keeps_time = find_periodic(frames);
    // A reply is not said unasked, and one that is only late does not keep coming.
    std::set<std::string> unasked;
    std::map<std::string, int> repeats;
    for (const recording::Frame& frame : frames) {
      const Duration idle = frame.start - played_.end - patience_;
      if (idle > 0s) unasked.insert(sort_of(frame.bytes));
      if (idle > idle_time_ / 2) ++repeats[sort_of(frame.bytes)];
    }
    for (std::size_t index = 0; index < frames.size(); ++index) {
      const recording::Frame& frame = frames[index];
      if (frame.direction == Direction::to_device) continue;
      const auto next = std::ranges::upper_bound(first_entries_, std::size_t(frame.line));
      const bool is_idle = next == first_entries_.end();
      (is_idle ? played_.afterwards : played_.turns[next - first_entries_.begin() - 1].output)
          .push_back(frame);
      const std::string sort = sort_of(frame.bytes);
      if ((keeps_time[index] && (!bench_.is_copy() || unasked.contains(sort))) ||
          (is_idle && repeats[sort] >= 2))
        played_.periodic.push_back(frame);
    }
  }

  const Script& script_;
  const Line& line_;
  Duration patience_;
  Bench& bench_;
  // A copy is left alone at the end, for long enough to show any period that the recording can.
  Duration idle_time_ = std::max<Duration>(40s, script_.end / 2);
  std::set<std::string> periodic_;          // The sorts of frame that are not waited for.
  Duration shift_{};                        // The bench's time, less the recording's.
  Time line_free_{};                        // Before this, a request would run into the last.
  std::vector<std::size_t> first_entries_;  // Where each turn begins in the log.
  Played played_{};
};

}  // namespace

Duration Line::time_to_hear(ByteView request) const {
  const Duration silence = protocol.silence_ends_frame
                               ? std::max(protocol.silence.value_or(0s), 3 * byte_time)
                               : Duration();
  return byte_time * std::ssize(request) + silence;
}

Played play(const Script& script, const Line& line, Duration patience, Bench& bench) {
  return Player(script, line, patience, bench).run();
}

}  // namespace wirefarm::verify
