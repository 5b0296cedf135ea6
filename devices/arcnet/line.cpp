#include "devices/arcnet/line.hpp"

#include <algorithm>
#include <bitset>

#include "devices/core/text.hpp"

namespace wirefarm::arcnet {
namespace {

// What a garbled token counts for in hurry(): it leads to an invitation for every ID.
constexpr std::size_t reconfiguration_effort = 256;

}  // namespace

void Line::run_until(Time end) {
  Time next_skip{};
  while ((is_held() ? due_ : std::min(due_, deadline_)) <= end) {
    roster_.review();
    if (deadline_ < due_ && !is_held()) {
      move_to(deadline_);
      expire_token_timers();
      continue;
    }
    if (phase_ == Phase::answer_invitation && due_ >= next_skip) next_skip = skip(end);
    move_to(due_);
    step();
  }
  move_to(end);
}

bool Line::hurry(std::size_t max_effort, std::size_t max_passes) {
  calm_passes_ = effort_ = passes_ = 0;
  while (phase_ != Phase::dead && !is_held()) {
    roster_.review();
    if (phase_ == Phase::answer_invitation && calm_passes_ >= roster_.answering_count()) break;
    if (effort_ > max_effort || passes_ > max_passes) return false;
    step();
  }
  return true;
}

void Line::move_to(Time time) {
  if (time <= now_) return;
  if (busy_until_ > now_) sightings_.note_activity();
  if (is_held()) stand_still(time - now_);
  now_ = time;
}

void Line::step() {
  switch (phase_) {
    case Phase::dead:
      return;
    case Phase::end_burst:
      return fall_silent();
    case Phase::sense_idle:
      return sense_idle();
    case Phase::invite:
      return invite();
    case Phase::answer_invitation:
      return answer_invitation();
    case Phase::end_hold:
      return end_hold();
    case Phase::answer_enquiry:
      return answer_enquiry();
    case Phase::count_nak:
      return count_nak();
    case Phase::send_packet:
      return send_packet();
    case Phase::deliver_packet:
      return deliver_packet();
    case Phase::acknowledge:
      return acknowledge();
    case Phase::conclude:
      return conclude();
  }
}

void Line::schedule(Phase phase, Duration after) {
  phase_ = phase;
  due_ = now_ + after;
  if (reconfiguring_for_) *reconfiguring_for_ += after;
}

void Line::transmit(Duration length, Phase phase, Duration pause) {
  sightings_.note_activity();
  busy_until_ = now_ + length;
  schedule(phase, length + pause);
}

// What has passed so far was understood, or not, at the old rate.
void Line::adopt(const Timing& next) {
  if (next == timing()) return;
  for (Station* station : roster_.stations()) show(*station);
  roster_.set_timing(next);
}

void Line::attach(Station& station, bool announced) {
  roster_.add(station);
  sightings_.admit(station);
  station.receiving = false;
  deadline_ = std::min(deadline_, station.token_deadline);
  update(station);
  if (announced && station.presence.online) reconfigure(station, "joined");
  if (phase_ == Phase::dead && station.presence.is_awake()) fall_silent();
}

void Line::detach(Station& station) {
  show(station);
  if (holder_ == &station) lose_token(fmt::format("node {} left with the token", token_holder()));
  roster_.remove(station);
}

bool Line::update(Station& station) {
  Chip& chip = station.chip;
  const Presence presence{chip.id(),    chip.is_online(), station.deaf,
                          station.mute, chip.timing(),    chip.doubts_timing()};
  if (!chip.has_interrupt_to_service() && !chip.has_filled_buffer()) station.overdue = false;
  const bool restarted = chip.take_restart() && presence.online;
  const Presence before = std::exchange(station.presence, presence);
  if (presence == before && !restarted) return false;

  roster_.mark_changed();
  if (!presence.online) {
    station.token_deadline = never;
    station.injected.reset();
  }
  if (holder_ == &station && !roster_.can_answer(station)) {
    lose_token(fmt::format("node {} left with the token", before.id));
  }
  if (restarted) reconfigure(station, "joined");
  if (phase_ == Phase::dead && presence.is_awake()) {
    adopt(presence.timing);
    fall_silent();
  }
  if (presence.deaf && before.hears() && presence.is_awake()) chip.on_idle_line();
  return true;
}

void Line::restart_token_timer(Station& station) {
  station.token_deadline = now_ + station.presence.timing.lost_token();
  deadline_ = std::min(deadline_, station.token_deadline);
}

void Line::expire_token_timers() {
  for (Station* station : roster_.stations()) {
    if (station->token_deadline <= now_) reconfigure(*station, "went without the token too long");
  }
  deadline_ = roster_.earliest_deadline();
}

void Line::reconfigure(Station& station, std::string_view why) {
  station.chip.observe(diagnostic::myrecon);
  restart_token_timer(station);
  if (station.presence.mute) return;
  adopt(station.presence.timing);
  jam(fmt::format("node {} {}", station.presence.id, why));
}

// A reconfigure burst outlasts any other transmission, and so destroys the token (4.3).
void Line::jam(std::string cause) {
  const Duration left = phase_ == Phase::end_burst ? due_ - now_ : Duration{};
  cause_ = std::move(cause);
  holder_ = nullptr;
  transmit(std::max(left, timing().burst()), Phase::end_burst);
}

void Line::lose_token(std::string cause) {
  if (holder_ == nullptr) return;
  cause_ = std::move(cause);
  busy_until_ = now_;
  fall_silent();
}

// Something that no station can read, after which none thinks that it has the token.
void Line::garble(Duration length, std::string cause) {
  cause_ = std::move(cause);
  effort_ += reconfiguration_effort;
  transmit(length, Phase::sense_idle);
  fall_silent(length);
}

void Line::fall_silent(Duration after) {
  holder_ = nullptr;
  calm_passes_ = 0;
  reconfiguring_for_ = -after;
  schedule(Phase::sense_idle, after + timing().idle());
}

// Every station starts a time-out that is shorter the higher its ID, and the first to finish
// begins the search (4.3). A node that is alone does this for ever, so it is not journalled.
void Line::sense_idle() {
  for (Station* station : roster_.stations()) {
    if (!station->presence.is_awake()) continue;
    station->invited = station->presence.id;
    station->search = Search::starting;
    station->chip.on_idle_line();
  }
  const std::string cause = std::exchange(cause_, {});
  holder_ = roster_.first_to_time_out();
  if (holder_ == nullptr) {
    phase_ = Phase::dead;
    due_ = never;
    return;
  }
  ++statistics_.reconfigurations;
  if (roster_.online_count() > 1) {
    context_.note("reconfiguration", cause.empty() ? "the line was idle" : cause);
  }
  adopt(holder_->presence.timing);
  schedule(Phase::invite, timing().priority(token_holder()));
}

void Line::invite() {
  transmit(timing().invitation(), Phase::answer_invitation, timing().turnaround());
}

// No station answers itself. Its twin does, once the search has come round to their ID again.
std::span<Station* const> Line::invitees(const Station& sender) const {
  if (sender.search == Search::starting) return {};
  const auto stations = roster_.answering(sender.invited);
  return stations.size() == 1 && stations.front() == &sender ? stations.first(0) : stations;
}

void Line::answer_invitation() {
  sightings_.note_token(*holder_);
  const auto stations = invitees(*holder_);
  if (stations.empty()) {
    holder_->search = Search::under_way;
    holder_->invited = low_byte(holder_->invited % highest_id + 1);
    calm_passes_ = roster_.answering_count() == 1 ? 1 : 0;
    return schedule(Phase::invite, timing().no_response() - timing().turnaround());
  }

  const NodeId id = holder_->invited;
  sightings_.note_answer(*holder_, id);
  for (Station* station : stations) restart_token_timer(*station);
  if (std::exchange(holder_->search, Search::over) != Search::over) {
    if (!reconfiguring_for_) {
      context_.note("successor", fmt::format("node {} now passes to {}", token_holder(), id));
    }
    holder_->chip.on_successor(id);
  }
  if (stations.size() > 1) {
    return garble(timing().invitation(), fmt::format("two nodes took the token for ID {}", id));
  }
  hand_over(*stations.front());
}

void Line::hand_over(Station& next) {
  holder_ = &next;
  ++passes_;
  ++calm_passes_;
  if (reconfiguring_for_ && next.search == Search::over) {
    statistics_.reconfiguration_time = *std::exchange(reconfiguring_for_, std::nullopt);
    context_.note("ring_formed", fmt::format("{} nodes, after {}", ring().size(),
                                             format_duration(statistics_.reconfiguration_time)));
  }
  next.chip.on_token();
  use_token();
}

LineState Line::state() {
  roster_.review();
  if (phase_ == Phase::dead) return LineState::silent;
  if (holder_ != nullptr && roster_.answering_count() == 1) return LineState::alone;
  return holder_ == nullptr || reconfiguring_for_ ? LineState::reconfiguring : LineState::running;
}

// Where the token will go, which already leaves out a station that has just gone.
std::vector<NodeId> Line::ring() {
  std::vector<NodeId> ids;
  if (state() != LineState::running) return ids;
  std::bitset<highest_id + 1> visited;
  for (const Station* station = holder_; !visited[station->presence.id];
       station = &roster_.answering_from(station->invited)) {
    visited.set(station->presence.id);
    ids.push_back(station->presence.id);
  }
  std::ranges::sort(ids);
  return ids;
}

}  // namespace wirefarm::arcnet
