#include "server/verify/script.hpp"

#include <algorithm>
#include <map>

#include "devices/core/error.hpp"
#include "devices/core/slip.hpp"

namespace wirefarm::verify {
namespace {

using namespace std::chrono_literals;
using recording::Exchange;
using Place = std::pair<Time, int>;

Place place_of(const recording::Frame& frame) { return {frame.end, frame.line}; }

// The copy is spoken to through a stream, where datagrams would run together.
void wrap_datagrams(std::vector<recording::Entry>& entries) {
  const auto ends_in_slip = [](const recording::Entry& entry) {
    return entry.bytes.back() == slip::encode({}).back();
  };
  if (std::ranges::any_of(entries, ends_in_slip)) return;
  for (recording::Entry& entry : entries) entry.bytes = slip::encode(entry.bytes);
}

// If the gateway waited for less time than a reply takes, that may be for either request.
bool is_hasty(const Exchange& first, const Exchange& second) {
  const Duration answer_time =
      second.replies.empty() ? Duration() : second.replies.front().end - second.request.end;
  return first.replies.empty() &&
         second.request.start - first.request.end <= std::min<Duration>(answer_time, 100ms);
}

// Where each turn begins, and its requests.
std::map<Place, Turn> find_turns(const recording::Conversation& conversation) {
  std::map<Place, Turn> turns{{Place(), Turn()}};
  const Exchange* previous = nullptr;
  Place answered;
  Turn* turn = nullptr;
  for (const Exchange& exchange : conversation.exchanges) {
    const Place place = place_of(exchange.request);
    if (previous == nullptr || (place > answered && !is_hasty(*previous, exchange)))
      turn = &turns[place];
    turn->requests.push_back(exchange.request);
    if (!exchange.replies.empty()) answered = place_of(exchange.replies.back());
    previous = &exchange;
  }
  const Frames& unprompted = conversation.unprompted;
  const Place first_request = place_of(conversation.exchanges.front().request);
  if (unprompted.empty() || place_of(unprompted.front()) > first_request) return turns;
  for (const recording::Frame& frame : unprompted) {
    if (place_of(frame) > first_request && frame.bytes == unprompted.front().bytes)
      turns.try_emplace(place_of(frame));
  }
  return turns;
}

}  // namespace

Script make_script(std::vector<recording::Entry> entries, const Protocol& protocol) {
  if (protocol.medium == Medium::messages) wrap_datagrams(entries);
  Frames frames = recording::cut_frames(entries, protocol);
  recording::Conversation conversation = recording::group_frames(frames);
  if (conversation.exchanges.empty())
    throw Error("the recording has no request, so there is nothing to verify");
  std::map<Place, Turn> turns = find_turns(conversation);
  for (recording::Frame& frame : frames) {
    if (frame.direction == Direction::to_device) continue;
    Turn& turn = std::prev(turns.upper_bound(place_of(frame)))->second;
    turn.output.push_back(std::move(frame));
  }
  Script script{.periodic = std::move(conversation.periodic), .end = entries.back().time};
  for (auto& [place, turn] : turns) script.turns.push_back(std::move(turn));
  return script;
}

}  // namespace wirefarm::verify
