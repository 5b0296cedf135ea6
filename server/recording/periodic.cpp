#include "server/recording/periodic.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "devices/core/text.hpp"

namespace wirefarm::recording {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t max_beats = 6;
constexpr Duration min_period = 5ms;
constexpr Duration longest_run_on = 100ms;  // What comes sooner may be the rest of a reply.

using Counts = std::map<std::string_view, std::size_t>;

Duration tolerance_of(Duration period) { return period / 10 + 2ms; }

// Whether another of the times is one period before or after.
bool keeps_time(const std::vector<Time>& times, Time time, Duration period) {
  return std::ranges::any_of(std::array{time - period, time + period}, [&](Time due) {
    const auto found = std::ranges::lower_bound(times, due - tolerance_of(period));
    return found != times.end() && *found <= due + tolerance_of(period);
  });
}

// What the gateway asked, and how many frames the device sent before it asked again.
struct Request {
  Time time;
  std::string_view text;
  std::size_t outputs = 0;
};

// A frame of the device's, with the request before it.
struct Output {
  Time time;
  Duration pause;  // Since the frame before, of either side.
  const Request* request;

  Duration wait() const { return time - request->time; }
};

Duration median_of(std::vector<Duration> durations) {
  const auto middle = durations.begin() + std::ssize(durations) / 2;
  std::ranges::nth_element(durations, middle);
  return *middle;
}

// Whether they keep to each other far better than to the requests.
bool keep_own_time(std::span<const Output> outputs, const Rhythm& rhythm) {
  std::vector<Duration> off_beat;
  std::vector<Duration> off_request;
  for (std::size_t at = rhythm.beats; at < outputs.size(); ++at) {
    const Output& before = outputs[at - rhythm.beats];
    off_beat.push_back(abs(outputs[at].time - before.time - rhythm.period));
    off_request.push_back(abs(outputs[at].wait() - before.wait()));
  }
  return !off_beat.empty() && median_of(off_request) > 3 * median_of(off_beat) + min_period;
}

// Whether they stand apart from the replies, and the same requests often go without them.
bool skip_requests(std::span<const Output> outputs, const Counts& asked) {
  std::set<const Request*> followed;
  Counts same;
  for (const Output& output : outputs) {
    if (output.pause > longest_run_on && followed.insert(output.request).second)
      same[output.request->text] = asked.at(output.request->text);
  }
  std::size_t all = 0;
  for (const auto& [text, count] : same) all += count;
  return followed.size() * 2 > outputs.size() && followed.size() * 3 <= all * 2;
}

// Whether they come much the same time after their requests.
bool are_steady(std::span<const Output> outputs, const Request* last, const Rhythm& rhythm) {
  std::vector<Duration> waits;
  std::vector<Duration> gaps;
  for (const Output& output : outputs) {
    waits.push_back(output.wait());
    if (output.request != last) gaps.push_back(output.request[1].time - output.request->time);
  }
  const Duration usual = median_of(waits);
  const Duration slack = 2 * tolerance_of(std::min(rhythm.period, median_of(gaps)));
  const auto steady =
      std::ranges::count_if(waits, [&](Duration wait) { return abs(wait - usual) <= slack; });
  return steady * 10 >= std::ssize(waits) * 7 / static_cast<int>(rhythm.beats);
}

// A poll is regular too. But its reply is all that follows it, or goes by the poll's clock.
bool follow_requests(std::vector<Output> outputs, const std::vector<Request>& requests,
                     const Counts& asked, const Rhythm& rhythm) {
  // The recording may have begun between a request and its reply.
  if (std::erase_if(outputs, [](const Output& each) { return each.request == nullptr; }) >
      rhythm.beats)
    return false;
  const std::size_t alone =
      std::ranges::count_if(outputs, [](const Output& each) { return each.request->outputs == 1; });
  if (outputs.front().request == &requests.back() || alone * 2 >= outputs.size()) return true;
  return are_steady(outputs, &requests.back(), rhythm) && !keep_own_time(outputs, rhythm) &&
         !skip_requests(outputs, asked);
}

}  // namespace

std::string sort_of(ByteView frame) {
  const std::string_view text = as_text(frame);
  const auto is_binary = [](std::uint8_t byte) { return byte == 0 || byte > '~'; };
  if (std::ranges::any_of(frame, is_binary))
    return fmt::format("{:02X} {}", frame.front(), frame.size());
  return std::string(text.substr(0, text.find_first_of("0123456789+-,:;= \r\n")));
}

std::optional<Rhythm> rhythm_of(const std::vector<Time>& times) {
  for (std::size_t beats = 1; beats <= max_beats && 2 * beats < times.size(); ++beats) {
    std::vector<Duration> gaps;
    for (std::size_t at = beats; at < times.size(); ++at)
      gaps.push_back(times[at] - times[at - beats]);
    std::ranges::sort(gaps);
    const Duration median = gaps[gaps.size() / 2];
    const std::size_t all = gaps.size();
    std::erase_if(gaps, [&](Duration gap) { return abs(gap - median) > tolerance_of(median); });
    // Nor is a quick run with long rests a rhythm.
    Duration sum{};
    for (const Duration gap : gaps) sum += gap;
    const bool fills_time =
        sum * 10 >= (times.back() - times.front()) * static_cast<int>(beats) * 6;
    if (median >= min_period && gaps.size() * 10 >= all * 7 && fills_time)
      return Rhythm{sum / std::ssize(gaps), beats};
  }
  return std::nullopt;
}

std::vector<bool> find_periodic(const std::vector<Frame>& frames) {
  std::vector<Request> requests;
  Counts asked;
  std::map<std::string, std::vector<std::size_t>> sorts;
  for (std::size_t at = 0; at < frames.size(); ++at) {
    if (frames[at].direction == Direction::to_device) {
      requests.push_back({frames[at].end, as_text(frames[at].bytes)});
      ++asked[requests.back().text];
      continue;
    }
    sorts[sort_of(frames[at].bytes)].push_back(at);
    if (!requests.empty()) ++requests.back().outputs;
  }
  std::vector<bool> is_periodic(frames.size());
  for (const auto& [sort, members] : sorts) {
    std::vector<Time> times;
    std::vector<Output> outputs;
    for (const std::size_t at : members) {
      const Time time = times.emplace_back(frames[at].end);
      const auto next = std::ranges::upper_bound(requests, time, {}, &Request::time);
      outputs.push_back({time, at == 0 ? Duration() : time - frames[at - 1].end,
                         next == requests.begin() ? nullptr : &next[-1]});
    }
    const auto rhythm = rhythm_of(times);
    if (!rhythm || follow_requests(std::move(outputs), requests, asked, *rhythm)) continue;
    // What begins late or ends early was switched by something, and is no habit of the device.
    if (!requests.empty() && (times.front() - requests.front().time > 2 * rhythm->period ||
                              requests.back().time - times.back() > 2 * rhythm->period))
      continue;
    for (const std::size_t at : members)
      is_periodic[at] = requests.empty() || keeps_time(times, frames[at].end, rhythm->period);
  }
  return is_periodic;
}

}  // namespace wirefarm::recording
