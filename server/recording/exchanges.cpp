#include "server/recording/exchanges.hpp"

#include <algorithm>

#include "server/recording/periodic.hpp"

namespace wirefarm::recording {
namespace {

using namespace std::chrono_literals;

constexpr Duration longest_wait = 10s;  // For the first reply.
constexpr Duration longest_pause = 2s;  // Between replies.
constexpr Duration pipelined = 100ms;   // A gateway that asks again later expects no more.
constexpr std::size_t max_rivals = 64;

// How likely it is that `reply` is for `request`: a question, and then the same beginning.
std::pair<bool, std::ptrdiff_t> likelihood(const Frame& request, const Frame& reply) {
  const std::string_view text = as_text(request.bytes);
  const bool asks = text.find('?') != text.npos && text.find('\0') == text.npos;
  const auto shared = std::ranges::mismatch(request.bytes, reply.bytes).in1 - request.bytes.begin();
  return {asks, shared < 2 ? 0 : shared};
}

// Devices answer in order, but not every request.
class Grouper {
 public:
  void add_request(Frame frame) {
    if (!all_.exchanges.empty() && frame.start - all_.exchanges.back().request.end > pipelined)
      waiting_ = all_.exchanges.size();
    all_.exchanges.push_back({std::move(frame), {}});
  }

  // `left` counts this one and those behind it, up to the next request, which is at `next`.
  void add_output(Frame frame, std::size_t left, Time next) {
    if (Exchange* exchange = exchange_for(frame, left, next))
      return exchange->replies.push_back(std::move(frame));
    last_unprompted_ = all_.exchanges.size();
    all_.unprompted.push_back(std::move(frame));
  }

  Conversation result() && { return std::move(all_); }

 private:
  Exchange* exchange_for(const Frame& frame, std::size_t left, Time next) {
    auto& exchanges = all_.exchanges;
    if (last_unprompted_ == exchanges.size()) return nullptr;
    Exchange& last = exchanges.back();
    if (waiting_ == exchanges.size()) {
      const Duration pause = frame.start - last.replies.back().end;
      return pause > longest_pause || greets_again(frame, pause, next) ? nullptr : &last;
    }
    if (frame.start - last.request.end > longest_wait) return nullptr;
    while (is_passed_over(frame, left)) ++waiting_;
    return &exchanges[waiting_++];
  }

  // Whether enough later requests are as likely as the oldest that waits.
  bool is_passed_over(const Frame& reply, std::size_t left) const {
    const auto waiting = std::span(all_.exchanges).subspan(waiting_);
    if (waiting.size() <= left) return false;
    const auto rivals = waiting.subspan(1, std::min(waiting.size() - 1, max_rivals));
    const auto own = likelihood(waiting.front().request, reply);
    const std::size_t as_likely = std::ranges::count_if(
        rivals, [&](const Exchange& rival) { return likelihood(rival.request, reply) >= own; });
    return as_likely >= std::min(left, max_rivals);
  }

  // A prompt is the same as the greeting too, but comes straight after a reply.
  bool greets_again(const Frame& frame, Duration pause, Time next) const {
    return !all_.unprompted.empty() && frame.bytes == all_.unprompted.front().bytes &&
           (pause > pipelined || pause > next - frame.end);
  }

  Conversation all_;
  std::size_t waiting_ = 0;          // The first exchange that may still get its first reply.
  std::size_t last_unprompted_ = 0;  // How many exchanges there were then.
};

}  // namespace

Conversation group_frames(std::vector<Frame> frames) {
  const std::vector<bool> is_periodic = find_periodic(frames);
  std::vector<Frame> periodic;
  std::vector<Frame> output;
  Grouper grouper;
  const auto add_output = [&](Time next) {
    for (std::size_t at = 0; at < output.size(); ++at)
      grouper.add_output(std::move(output[at]), output.size() - at, next);
    output.clear();
  };
  for (std::size_t at = 0; at < frames.size(); ++at) {
    if (frames[at].direction == Direction::from_device) {
      (is_periodic[at] ? periodic : output).push_back(std::move(frames[at]));
    } else {
      add_output(frames[at].start);
      grouper.add_request(std::move(frames[at]));
    }
  }
  add_output(Time::max());
  Conversation conversation = std::move(grouper).result();
  conversation.periodic = std::move(periodic);
  return conversation;
}

}  // namespace wirefarm::recording
