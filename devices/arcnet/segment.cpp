#include "devices/arcnet/segment.hpp"

namespace wirefarm::arcnet {
namespace {

// Enough for 255 answers to a broadcast, or eight packets that each meet 128 NAKs.
constexpr std::size_t max_effort = 1024;

// Amid endless traffic, enough for a packet and its answer to get their turns.
constexpr std::size_t rotations_when_endless = 3;

}  // namespace

Line& Segment::line() {
  line_.run_until(context_.now());
  return line_;
}

void Segment::settle() {
  unsettled_ = false;
  line_.resume_if_served();
  if (is_instant()) {
    const std::size_t few = rotations_when_endless * line_.roster().stations().size();
    endless_ = !(endless_ ? line_.hurry(few, few) : line_.hurry(max_effort, SIZE_MAX));
  }
  set_timer();
}

void Segment::attach(Station& station, bool announced) {
  line().attach(station, announced);
  endless_ = false;
  settle_soon();
}

void Segment::detach(Station& station) {
  line().detach(station);
  endless_ = false;
  settle_soon();
}

void Segment::on_timer() {
  const bool was_held = line_.is_held();
  const bool reconfiguring = line().state() == LineState::reconfiguring;
  if (unsettled_ || was_held || (reconfiguring && !endless_)) return settle();
  set_timer();
}

void Segment::settle_soon() {
  if (!std::exchange(unsettled_, true)) context_.start_timer(timer_, {});
}

void Segment::set_timer() {
  const Time concern = line_.next_concern();
  if (concern == never) {
    endless_ = false;
    return context_.stop_timer(timer_);
  }
  context_.start_timer(timer_, std::max(concern - context_.now(), Duration{}));
}

}  // namespace wirefarm::arcnet
