#include "server/recording/periodic.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "devices/core/text.hpp"

namespace wirefarm::recording {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t max_beats = 6;
constexpr Duration min_period = 5ms;

Duration tolerance_of(Duration period) { return period / 10 + 2ms; }

// Whether another of the times is one period before or after.
bool keeps_time(const std::vector<Time>& times, Time time, Duration period) {
  return std::ranges::any_of(std::array{time - period, time + period}, [&](Time due) {
    const auto found = std::ranges::lower_bound(times, due - tolerance_of(period));
    return found != times.end() && *found <= due + tolerance_of(period);
  });
}

// When the gateway asked, and how many frames the device sent before it asked again.
struct Request {
  Time time;
  std::size_t outputs = 0;
};

Duration median_of(std::vector<Duration> durations) {
  const auto middle = durations.begin() + std::ssize(durations) / 2;
  std::ranges::nth_element(durations, middle);
  return *middle;
}

// A poll is regular too. But its reply is all that follows it, or follows by much the same time.
bool follows_requests(const std::vector<Time>& times, const std::vector<Request>& requests,
                      const Rhythm& rhythm) {
  std::vector<Duration> waits;
  std::vector<Duration> gaps;
  std::size_t alone = 0;
  for (const Time time : times) {
    const auto next = std::ranges::upper_bound(requests, time, {}, &Request::time);
    if (next == requests.begin()) continue;
    waits.push_back(time - next[-1].time);
    if (next != requests.end()) gaps.push_back(next->time - next[-1].time);
    alone += next[-1].outputs == 1 ? 1 : 0;
  }
  // The recording may have begun between a request and its reply.
  if (times.size() - waits.size() > rhythm.beats) return false;
  if (gaps.empty() || alone * 2 >= waits.size()) return true;
  const Duration usual = median_of(waits);
  const Duration slack = 2 * tolerance_of(std::min(rhythm.period, median_of(gaps)));
  const auto steady =
      std::ranges::count_if(waits, [&](Duration wait) { return abs(wait - usual) <= slack; });
  return steady * 10 >= std::ssize(waits) * 7 / static_cast<int>(rhythm.beats);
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
  std::map<std::string, std::vector<std::size_t>> sorts;
  for (std::size_t at = 0; at < frames.size(); ++at) {
    if (frames[at].direction == Direction::to_device) {
      requests.push_back({frames[at].end});
      continue;
    }
    sorts[sort_of(frames[at].bytes)].push_back(at);
    if (!requests.empty()) ++requests.back().outputs;
  }
  std::vector<bool> is_periodic(frames.size());
  for (const auto& [sort, members] : sorts) {
    std::vector<Time> times;
    for (const std::size_t at : members) times.push_back(frames[at].end);
    const auto rhythm = rhythm_of(times);
    if (!rhythm || follows_requests(times, requests, *rhythm)) continue;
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
