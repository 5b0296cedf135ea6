#include "server/verify/judge.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "devices/core/text.hpp"
#include "server/messages/values.hpp"
#include "server/recording/periodic.hpp"
#include "server/verify/differences.hpp"

namespace wirefarm::verify {
namespace {

using namespace std::chrono_literals;

// How much faster or slower than the recording's a device's periodic output may be.
constexpr double drift = 0.1;

std::string in_milliseconds(Duration time) {
  return fmt::format("{:.1f}ms", std::chrono::duration<double, std::milli>(time).count());
}

std::set<std::string> keys_of(std::span<const Reading> readings) {
  std::set<std::string> keys;
  for (const Reading& reading : readings) keys.insert(reading.key());
  return keys;
}

class Judge {
 public:
  Judge(const Script& script, const Played& played, const Line& line, Criteria criteria,
        v1::Verification& report)
      : script_(script),
        played_(played),
        line_(line),
        criteria_(std::move(criteria)),
        report_(report) {}

  void run() && {
    find_periodic_keys();
    for (std::size_t turn = 0; turn < script_.turns.size(); ++turn)
      check_turn(script_.turns[turn], played_.turns[turn]);
    set_periodic_aside(played_.afterwards, "", &Periodic::actual);
    for (const auto& [sort, periodic] : periodic_) check_periodic(periodic);
    if (std::ranges::all_of(script_.turns, [](const Turn& turn) { return turn.output.empty(); }))
      note("nothing was answered in the recording, so only silence is checked");
    for (const Mask& mask : criteria_.masks)
      note(fmt::format("mask {}{}", mask.text(), mask.was_used() ? "" : ", which fits nothing"));
    const auto passed = std::ranges::count_if(
        report_.checks(), [](const v1::Check& check) { return check.differences().empty(); });
    report_.set_passed(passed == report_.checks_size());
    report_.set_score(static_cast<double>(passed) / report_.checks_size());
  }

 private:
  // The periodic frames of one sort.
  struct Periodic {
    Readings recorded;
    Readings actual;
  };

  Reading read(const recording::Frame& frame, const std::string& request = {}) {
    Reading reading = read_frame(frame, line_.protocol);
    for (Mask& mask : criteria_.masks) mask.apply(reading, request);
    mask_envelope(reading, line_.protocol);
    return reading;
  }

  // A reply that only looks periodic in the recording is still compared as a reply.
  void find_periodic_keys() {
    for (const recording::Frame& frame : script_.periodic) periodic_keys_.insert(read(frame).key());
    for (const Played::Turn& turn : played_.turns) {
      if (periodic_keys_.empty()) break;
      for (const recording::Frame& frame : turn.output) periodic_keys_.erase(read(frame).key());
    }
    for (const recording::Frame& frame : played_.periodic) periodic_keys_.insert(read(frame).key());
  }

  // Returns the rest.
  Readings set_periodic_aside(const Frames& frames, const std::string& request,
                              Readings Periodic::*side) {
    Readings rest;
    for (const recording::Frame& frame : frames) {
      if (!periodic_keys_.empty() && periodic_keys_.contains(read(frame).key())) {
        (periodic_[recording::sort_of(frame.bytes)].*side).push_back(read(frame));
      } else {
        rest.push_back(read(frame, request));
      }
    }
    return rest;
  }

  void check_turn(const Turn& turn, const Played::Turn& played) {
    v1::Check check;
    for (const recording::Frame& request : turn.requests)
      *check.add_frames() = describe(read_frame(request, line_.protocol));
    const bool is_greeting = turn.requests.empty();
    const std::string request = is_greeting ? "" : check.frames().rbegin()->name();
    const Readings recorded = set_periodic_aside(turn.output, request, &Periodic::recorded);
    const Readings actual = set_periodic_aside(played.output, request, &Periodic::actual);
    if (is_greeting && (recorded.empty() || report_.live())) {
      if (!recorded.empty()) note("greetings are not checked, as no connection was made");
      if (recorded.empty() && !actual.empty())
        note("the recording has no greeting, so the device's is not checked");
      return;
    }
    check.set_kind(is_greeting ? "greeting" : "request");
    check.set_line(is_greeting ? recorded[0].frame->line : turn.requests[0].line);
    if (!differ_only_in_reads(recorded, actual, request, turn, played, check))
      compare(align(recorded, actual), turn, played, check);
    *report_.add_checks() = std::move(check);
  }

  // Where only silence ends a frame, the recording's may be no more than the pieces of one.
  bool differ_only_in_reads(const Readings& recorded, const Readings& actual,
                            const std::string& request, const Turn& turn,
                            const Played::Turn& played, v1::Check& check) {
    const Protocol& replies = line_.protocol.going(Direction::from_device);
    if ((!replies.silence_ends_frame && replies.silence != 0s) || recorded.empty() ||
        actual.empty() || recorded.size() + actual.size() == 2)
      return false;
    const auto join_all = [](const Readings& pieces) {
      recording::Frame whole = *pieces.back().frame;
      whole.bytes.clear();
      for (const Reading& piece : pieces) append(whole.bytes, piece.frame->bytes);
      return whole;
    };
    const std::array frames{join_all(recorded), join_all(actual)};
    const std::array joined{read(frames[0], request), read(frames[1], request)};
    if (joined[0].bytes.size() != joined[1].bytes.size() || !joined[0].matches(joined[1]))
      return false;
    compare({{&joined[0], &joined[1]}}, turn, played, check);
    return true;
  }

  void compare(const std::vector<Pair>& pairs, const Turn& turn, const Played::Turn& played,
               v1::Check& check) const {
    // A recording does not say at which end of the line it was made, so time there may count or
    // not.
    Duration to_hear{};
    Duration to_say{};
    for (const recording::Frame& request : turn.requests)
      to_hear += line_.time_to_hear(request.bytes);
    for (const Pair& pair : pairs) {
      if (!pair.matches()) *check.add_differences() = describe(pair);
      if (!pair.matches() || !criteria_.tolerance || turn.requests.empty()) continue;
      to_say += line_.byte_time * std::ssize(pair.actual->frame->bytes);
      const Duration recorded = pair.recorded->frame->end - turn.requests[0].end;
      const Duration actual = pair.actual->frame->end - played.began;
      if (recorded >= actual - to_hear - *criteria_.tolerance &&
          recorded <= actual + to_say + *criteria_.tolerance)
        continue;
      v1::Difference& difference = *check.add_differences();
      difference.set_kind("timing");
      *difference.mutable_actual() = describe(*pair.actual);
      difference.set_text(fmt::format("it came after {}, not {}", in_milliseconds(actual),
                                      in_milliseconds(recorded)));
    }
  }

  // Its phase is chance, so only what it says and how often are compared.
  void check_periodic(const Periodic& periodic) {
    const auto& [recorded, actual] = periodic;
    const auto count = std::ranges::count_if(actual, [this](const Reading& reading) {
      return reading.frame->end >= played_.start && reading.frame->end <= played_.end;
    });
    const auto wanted = static_cast<double>(recorded.size());
    const double stretch = 1.0 * (played_.end - played_.start + 1ms) / (script_.end + 1ms);
    const bool as_often = static_cast<double>(count) >= (1 - drift) * wanted - 1 &&
                          static_cast<double>(count) <= (1 + drift) * (wanted + 1) * stretch;
    if (recorded.empty() && as_often) return;

    v1::Check& check = *report_.add_checks();
    check.set_kind("periodic");
    check.set_line(recorded.empty() ? 0 : recorded[0].frame->line);
    *check.add_frames() = describe(recorded.empty() ? actual[0] : recorded[0]);
    const std::set<std::string> said = keys_of(actual);
    const std::set<std::string> known = keys_of(recorded);
    for (std::size_t at = 0; at < recorded.size(); ++at) {
      const Reading* other = at < actual.size() ? &actual[at] : nullptr;
      if (said.contains(recorded[at].key()) && (other == nullptr || known.contains(other->key())))
        continue;
      *check.add_differences() = describe(Pair{&recorded[at], other});
      break;
    }
    if (as_often) return;
    v1::Difference& difference = *check.add_differences();
    difference.set_kind("count");
    difference.set_text(fmt::format("there were {} like this, not {}", count, recorded.size()));
  }

  void note(const std::string& condition) {
    if (std::ranges::count(report_.conditions(), condition) == 0)
      report_.add_conditions(as_utf8(condition));
  }

  const Script& script_;
  const Played& played_;
  const Line& line_;
  Criteria criteria_;
  v1::Verification& report_;
  std::set<std::string> periodic_keys_;
  std::map<std::string, Periodic> periodic_;
};

}  // namespace

void judge(const Script& script, const Played& played, const Line& line, Criteria criteria,
           v1::Verification& report) {
  Judge(script, played, line, std::move(criteria), report).run();
}

}  // namespace wirefarm::verify
