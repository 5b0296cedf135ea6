#include "server/import/scripts.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <unordered_map>

#include <re2/re2.h>

#include "server/import/framing_trial.hpp"
#include "server/import/names.hpp"
#include "server/messages/values.hpp"

namespace wirefarm::replay {
namespace {

using namespace std::chrono_literals;
using recording::Frame;
using std::chrono::milliseconds;

// The steps of a very long reply would overrun a client's queue if they all came at once.
constexpr Duration rest_after_full_frame = 20ms;

std::vector<const Frame*> pointers_to(const std::vector<Frame>& frames) {
  std::vector<const Frame*> pointers;
  pointers.reserve(frames.size());
  for (const Frame& frame : frames) pointers.push_back(&frame);
  return pointers;
}

bool is_start_of(const Answer& part, const Answer& whole) {
  return part.size() < whole.size() && std::ranges::equal(part, std::span(whole).first(part.size()),
                                                          {}, &Step::text, &Step::text);
}

// Whether the last answer to a request only begins the one before, and none was as short.
bool is_cut_short(const Answer& last, const std::vector<Answer>& before) {
  return !before.empty() && is_start_of(last, before.back()) &&
         (last.empty() || std::ranges::count(before, last.size(), &Answer::size) == 0);
}

// "VOL" for "@VOL:?". It is empty where a rule's default name is as good.
std::string command_name(std::string_view body, std::optional<std::size_t> function_at) {
  if (function_at && *function_at < body.size())
    return fmt::format("function_{}", as_bytes(body)[*function_at]);
  static const RE2 text(R"([ -~\t\r\n]*)");
  static const RE2 letters("([A-Za-z][A-Za-z_]{0,31})");
  std::string word;
  if (!RE2::FullMatch(body, text) || !RE2::PartialMatch(body, letters, &word)) return {};
  return word == body.substr(0, body.find(' ')) ? "" : word;
}

// Whether the one frame ahead of the first request looks like the replies to a poll.
bool begins_with_reply(const recording::Conversation& conversation) {
  const auto& [exchanges, periodic, unprompted] = conversation;
  const auto is_ahead = [&](const Frame& frame) {
    return frame.line < conversation.exchanges.front().request.line;
  };
  if (exchanges.empty() || std::ranges::count_if(unprompted, is_ahead) != 1) return false;
  const Bytes& first = unprompted.front().bytes;
  return std::ranges::count_if(exchanges, [&](const recording::Exchange& exchange) {
           return !exchange.replies.empty() && exchange.replies[0].bytes.size() == first.size() &&
                  recording::sort_of(exchange.replies[0].bytes) == recording::sort_of(first);
         }) >= 2;
}

// The roundest time within a hundredth of it. A period that is known already comes first, so that
// output which comes together stays together.
Duration tidy_period(Duration period, std::set<Duration>& known) {
  for (const Duration other : known)
    if (abs(other - period) <= period / 20) return other;
  Duration unit = 100s;
  const auto rounded = [&] { return (period + unit / 2) / unit * unit; };
  while (abs(rounded() - period) > period / 100) unit /= 10;
  return *known.insert(rounded()).first;
}

}  // namespace

void ScriptWriter::add_requests(const std::vector<recording::Exchange>& exchanges,
                                const std::optional<Echo>& echo) {
  // The model waits this long to see that a request has ended.
  const Protocol protocol = port_.requests.protocol();
  const Duration wait = protocol.silence_ends_frame && protocol.silence != 0ms
                            ? std::max(*protocol.silence, 3 * port_.byte_time)
                            : 0ms;
  std::unordered_map<std::string, std::size_t> positions;
  Time busy_until{};
  for (const auto& [request, replies] : exchanges) {
    const std::string body = body_of(port_.requests, request.bytes).value();
    const auto [position, is_new] =
        positions.try_emplace(request_template(body, echo), scripts_.size());
    if (is_new) {
      v1::Rule& cause = scripts_.emplace_back().cause;
      cause.set_request(position->first);
      cause.set_name(command_name(body, port_.function_at));
    }
    std::vector<Answer>& answers = scripts_[position->second].answers;
    const Time heard = std::max(request.end + time_on_line(request) + wait, busy_until);
    Answer answer = answer_of(pointers_to(replies), heard, body, echo);
    if (&request == &exchanges.back().request && is_cut_short(answer, answers)) {
      notes_.guess(fmt::format("the recording ends before the request on line {} is answered{}",
                               request.line, answer.empty() ? "" : " in full"));
      // The last answer repeats, so it has to be a whole one.
      if (!answer.empty()) answers.insert(answers.end(), {std::move(answer), answers.back()});
      break;
    }
    answers.push_back(std::move(answer));
    if (!replies.empty()) busy_until = start_of(replies.front());
  }
}

void ScriptWriter::add_unasked(const recording::Conversation& conversation) {
  Frames frames = add_periodic(conversation.periodic);
  const auto& exchanges = conversation.exchanges;
  std::set<Bytes> greeting;
  std::span<const Frame> unprompted = conversation.unprompted;
  if (begins_with_reply(conversation)) {
    notes_.guess(
        fmt::format("line {} answers a request from before the recording", unprompted[0].line));
    unprompted = unprompted.subspan(1);
  }
  for (const Frame& frame : unprompted) {
    const bool greets = exchanges.empty() || frame.line < exchanges.front().request.line;
    if (greets) greeting.insert(frame.bytes);
    // The same again is taken for another connection's.
    if (greets || !greeting.contains(frame.bytes)) frames.push_back(&frame);
  }
  if (frames.empty()) return;
  std::ranges::stable_sort(frames, {}, &Frame::end);
  notes_.guess(fmt::format("what no request asked for, as on line {}, follows a client's arrival",
                           frames.front()->line));
  Script script{{}, {answer_of(frames, 0s)}};
  script.cause.set_event("connect");
  scripts_.push_back(std::move(script));
}

ScriptWriter::Frames ScriptWriter::add_periodic(const std::vector<Frame>& frames) {
  std::map<std::string, std::size_t> positions;
  std::vector<Frames> sorts;  // In the order of their first frames.
  for (const Frame& frame : frames) {
    const auto [position, is_new] =
        positions.try_emplace(recording::sort_of(frame.bytes), sorts.size());
    (is_new ? sorts.emplace_back() : sorts[position->second]).push_back(&frame);
  }
  Frames left_over;
  std::set<Duration> periods;
  Names names("_");
  Duration lead{};
  for (const Frames& sort : sorts) {
    std::vector<Time> times;
    for (const Frame* frame : sort) times.push_back(frame->end);
    const auto rhythm = recording::rhythm_of(times);
    if (!rhythm) {
      left_over.insert(left_over.end(), sort.begin(), sort.end());
      continue;
    }
    const Duration period = tidy_period(rhythm->period, periods);
    Script& script = scripts_.emplace_back();
    script.cause.set_name(names.make(recording::sort_of(sort[0]->bytes), "output"));
    *script.cause.mutable_period() = to_proto(period);
    // Sorts stay in their order, even if they came in one read.
    lead = std::max(lead, start_of(*sort[0]) - start_of(frames[0]));
    script.answers = rounds_of(sort, {period, rhythm->beats}, lead);
    notes_.guess(fmt::format("frames like that on line {} come by themselves every {}",
                             sort[0]->line, format_duration(period)));
  }
  return left_over;
}

// An answer for each period, which is empty where the device let one pass.
std::vector<Answer> ScriptWriter::rounds_of(const Frames& frames, recording::Rhythm rhythm,
                                            Duration lead) {
  constexpr std::int64_t longest_rest = 100;
  const auto [period, beats] = rhythm;
  std::vector<Answer> answers;
  for (std::size_t at = 0; at + beats <= frames.size(); at += beats) {
    const Duration rest = at == 0 ? lead : frames[at]->end - frames[at - beats]->end - period / 2;
    answers.resize(answers.size() + std::clamp<std::int64_t>(rest / period, 0, longest_rest));
    const auto round = std::span(frames).subspan(at, beats);
    answers.push_back(answer_of({round.begin(), round.end()}, start_of(*round[0])));
    answers.back()[0].delay = std::chrono::round<milliseconds>(lead % period);
  }
  return answers;
}

Answer ScriptWriter::answer_of(const Frames& frames, Time cause, std::string_view request,
                               const std::optional<Echo>& echo) {
  // Where there are too many for a step each, lines can share one.
  const scripted::FrameFormat& format = port_.replies;
  const bool can_share = !format.slip && format.size == 0 && format.overhead() == format.end.size();
  const std::size_t share = can_share ? (frames.size() + max_steps - 1) / max_steps : 1;
  // Frames that came in one read had followed each other on the line.
  std::vector<Time> starts(frames.size() + 1, Time::max());
  for (std::size_t at = frames.size(); at-- > 0;)
    starts[at] = std::min(frames[at]->end, starts[at + 1]) - time_on_line(*frames[at]);
  Answer answer;
  Duration elapsed{};
  for (std::size_t at = 0; at < frames.size();) {
    const Frame& frame = *frames[at];
    if (answer.size() == max_steps) {
      notes_.add(place_of(frame), fmt::format("{} frames from here on are left out, since a rule "
                                              "has at most {} steps",
                                              frames.size() - at, max_steps));
      break;
    }
    const bool rests = at > 0 && frames[at - 1]->bytes.size() == largest_frame;
    const Duration due = std::max<Duration>(round<milliseconds>(starts[at] - cause),
                                            elapsed + (rests ? rest_after_full_frame : 0ms));
    Bytes bytes = frame.bytes;
    for (++at; at % share != 0 && at < frames.size() &&
               bytes.size() + frames[at]->bytes.size() <= format.max_size;
         ++at)
      append(bytes, frames[at]->bytes);
    largest_reply_ = std::max(largest_reply_, bytes.size());
    answer.push_back(
        {due - elapsed, reply_template(body_of(format, bytes).value(), request, echo)});
    elapsed = due;
  }
  return answer;
}

Duration ScriptWriter::time_on_line(const Frame& frame) const {
  return std::ssize(frame.bytes) * port_.byte_time;
}

std::string ScriptWriter::place_of(const Frame& frame) const {
  return fmt::format("{}:{}", path_, frame.line);
}

}  // namespace wirefarm::replay
