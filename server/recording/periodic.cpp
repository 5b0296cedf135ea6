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

// A poll is regular too. But its reply never comes before it, and follows it by much the same time.
bool follows_requests(const std::vector<Time>& times, const std::vector<Time>& requests,
                      const Rhythm& rhythm) {
  if (requests.empty() || times.front() < requests.front()) return false;
  std::vector<Duration> waits;
  for (const Time time : times)
    waits.push_back(time - *(std::ranges::upper_bound(requests, time) - 1));
  std::ranges::sort(waits);
  const auto asked = std::ranges::upper_bound(requests, times.back()) -
                     std::ranges::upper_bound(requests, times.front());
  return asked == 0 ||
         waits[waits.size() * 3 / 4] - waits[waits.size() / 4] <= 2 * tolerance_of(rhythm.period);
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
  std::vector<Time> requests;
  std::map<std::string, std::vector<std::size_t>> sorts;
  for (std::size_t at = 0; at < frames.size(); ++at) {
    if (frames[at].direction == Direction::to_device)
      requests.push_back(frames[at].end);
    else
      sorts[sort_of(frames[at].bytes)].push_back(at);
  }
  std::vector<bool> is_periodic(frames.size());
  for (const auto& [sort, members] : sorts) {
    std::vector<Time> times;
    for (const std::size_t at : members) times.push_back(frames[at].end);
    const auto rhythm = rhythm_of(times);
    if (!rhythm || follows_requests(times, requests, *rhythm)) continue;
    // What begins late or ends early was switched by something, and is no habit of the device.
    if (!requests.empty() && (times.front() - requests.front() > 2 * rhythm->period ||
                              requests.back() - times.back() > 2 * rhythm->period))
      continue;
    for (const std::size_t at : members)
      is_periodic[at] = requests.empty() || keeps_time(times, frames[at].end, rhythm->period);
  }
  return is_periodic;
}

}  // namespace wirefarm::recording
