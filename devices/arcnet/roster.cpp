#include "devices/arcnet/roster.hpp"

#include <algorithm>
#include <map>
#include <tuple>

#include "devices/arcnet/names.hpp"
#include "devices/core/text.hpp"

namespace wirefarm::arcnet {
namespace {

NodeId id_of(const Station* station) { return station->presence.id; }

std::string describe(const Timing& timing) {
  return fmt::format("{} kbit/s with an idle time of {} and a reconfiguration time of {}",
                     timing.half_rate ? "156.25" : "312.5", format_duration(timing.idle()),
                     format_duration(timing.lost_token()));
}

bool has_own_timing(const Station& station) {
  return station.presence.online && !station.presence.timing_doubted;
}

// What most stations on line use. Built-in drivers win a tie, being the farm's own.
Timing usual_timing(const std::vector<Station*>& stations) {
  std::map<std::tuple<bool, int, int>, std::pair<int, int>> votes;
  std::pair<int, int> most;
  Timing usual;
  for (const Station* station : stations) {
    if (!has_own_timing(*station)) continue;
    const Timing& timing = station->presence.timing;
    auto& tally = votes[{timing.half_rate, timing.extended_timeout, timing.rcntm}];
    ++tally.first;
    if (!station->board.has_outside_driver()) ++tally.second;
    if (tally > most) std::tie(most, usual) = std::pair(tally, timing);
  }
  return usual;
}

}  // namespace

void Roster::add(Station& station) {
  stations_.push_back(&station);
  mark_changed();
}

void Roster::remove(Station& station) {
  std::erase(stations_, &station);
  mark_changed();
}

void Roster::set_timing(const Timing& timing) {
  timing_ = timing;
  mark_changed();
}

bool Roster::shares_rate(const Station& station) const {
  return station.presence.timing.half_rate == timing_.half_rate;
}

bool Roster::can_answer(const Station& station) const {
  return station.presence.converses() && shares_rate(station) &&
         station.presence.timing.extended_timeout == timing_.extended_timeout;
}

Station* Roster::first_to_time_out() const {
  Station* first = nullptr;
  Duration shortest = Duration::max();
  for (Station* station : stations_) {
    const Presence& presence = station->presence;
    const Duration wait = presence.timing.idle() + presence.timing.priority(presence.id);
    if (presence.converses() && wait < shortest) {
      first = station;
      shortest = wait;
    }
  }
  return first;
}

const Station* Roster::twin_of(const Station& station, NodeId id) const {
  const auto twin = std::ranges::find_if(stations_, [&](const Station* other) {
    return other != &station && other->presence.online && id_of(other) == id;
  });
  return twin == stations_.end() ? nullptr : *twin;
}

Time Roster::earliest_deadline() const {
  Time earliest = never;
  for (const Station* station : stations_) earliest = std::min(earliest, station->token_deadline);
  return earliest;
}

void Roster::review() {
  if (!std::exchange(changed_, false)) return;
  answering_.clear();
  online_count_ = 0;
  for (Station* station : stations_) {
    if (station->presence.online) ++online_count_;
    if (can_answer(*station)) answering_.push_back(station);
  }
  std::ranges::stable_sort(answering_, {}, id_of);
  report_mismatches();
}

void Roster::report_mismatches() {
  const Timing usual = usual_timing(stations_);
  for (Station* station : stations_) {
    const Timing& timing = station->presence.timing;
    const bool differs = has_own_timing(*station) && timing != usual;
    if (std::exchange(station->mismatched, differs) || !differs) continue;
    station->board.report(timing.half_rate != usual.half_rate ? finding::mismatched_rate
                                                              : finding::mismatched_timeouts,
                          fmt::format("node {} runs at {}; others run at {}", id_of(station),
                                      describe(timing), describe(usual)));
  }
}

std::span<Station* const> Roster::answering(NodeId id) const {
  return {std::ranges::lower_bound(answering_, id, {}, id_of),
          std::ranges::upper_bound(answering_, id, {}, id_of)};
}

Station& Roster::answering_from(NodeId id) const {
  const auto found = std::ranges::lower_bound(answering_, id, {}, id_of);
  return found != answering_.end() ? **found : *answering_.front();
}

}  // namespace wirefarm::arcnet
