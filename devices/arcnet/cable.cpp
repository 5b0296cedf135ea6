#include "devices/arcnet/cable.hpp"

#include <algorithm>

#include "devices/arcnet/names.hpp"
#include "devices/arcnet/protocols.hpp"
#include "devices/core/text.hpp"

namespace wirefarm::arcnet {
namespace {

constexpr TimerId near_timer = 0;
constexpr TimerId far_timer = 1;
constexpr TimerId storm_timer = 2;

Node& node_of(Member& member) { return static_cast<Node&>(member.device()); }
std::int64_t place_of(const Member* member) { return member->properties().integer("node_id"); }

double in_milliseconds(Duration time) {
  return std::chrono::duration<double, std::milli>(time).count();
}

std::string spelled(const std::vector<NodeId>& ring) {
  std::string text;
  for (const NodeId id : ring) text += fmt::format("{}{}", text.empty() ? "" : " ", id);
  return text;
}

// The place that leaves as many members on each side.
std::int64_t middle_of(std::vector<Member*> members) {
  if (members.empty()) return highest_id / 2;
  std::ranges::sort(members, {}, place_of);
  return place_of(members[(members.size() - 1) / 2]);
}

}  // namespace

Cable::Cable(Context& context)
    : context_(context),
      near_(context, near_timer, statistics_),
      far_(context, far_timer, statistics_) {}

const Protocol& Cable::protocol(PortId /*port*/) const { return line_protocol; }

void Cable::on_join(Member& member) {
  members_.push_back(&member);
  node_of(member).plug_into(side_of(place_of(&member)), true);
}

void Cable::on_leave(Member& member) {
  std::erase(members_, &member);
  node_of(member).unplug();
}

void Cable::on_timer(TimerId timer) {
  if (timer == storm_timer) return storm();
  (timer == near_timer ? near_ : far_).on_timer();
}

void Cable::refresh() {
  Line& near = near_.line();
  const std::vector<NodeId> ring = near.ring();
  const std::vector<NodeId> far_ring = far_.line().ring();
  const auto size = static_cast<std::int64_t>(ring.size());
  const bool is_cut = cut_above_ < highest_id;
  context_.set("state", std::string(line_state_names[static_cast<std::size_t>(near.state())]));
  context_.set("ring",
               is_cut ? std::string(trim(fmt::format("{} | {}", spelled(ring), spelled(far_ring))))
                      : spelled(ring));
  context_.set("ring_size", size);
  context_.set("token", std::int64_t{near.token_holder()});
  context_.set("rotation_time", in_milliseconds(size * near.roster().timing().token_pass()));
  context_.set("reconfigurations", statistics_.reconfigurations);
  context_.set("reconfiguration_time", in_milliseconds(statistics_.reconfiguration_time));
  context_.set("packets", statistics_.packets);
}

void Cable::on_fault(std::string_view name, const Values& parameters) {
  if (name == fault::lost_token) {
    for (Segment* segment : {&near_, &far_}) {
      segment->line().lose_token("the token was lost");
      segment->settle();
    }
  } else if (name == fault::reconfiguration_storm) {
    storm_interval_ = std::max(parameters.duration("interval"), shortest_storm_interval);
    storm();
  } else if (name == fault::cut_cable) {
    cut(parameters.integer("above"));
  } else if (name == fault::duplicate_id) {
    add_impostor(low_byte(parameters.integer("node")));
  }
}

void Cable::on_fault_end(std::string_view name) {
  if (const Values* another = context_.fault(name)) return on_fault(name, *another);
  if (name == fault::reconfiguration_storm) context_.stop_timer(storm_timer);
  if (name == fault::cut_cable) heal();
  if (name == fault::duplicate_id) remove_impostor();
}

// The far side reconfigures. The near side, if it has the token, searches past the missing nodes.
void Cable::cut(std::int64_t above) {
  heal();
  cut_above_ = above != 0 ? above : middle_of(members_);
  move_stations();
}

// If both sides were talking, their tokens collide.
void Cable::heal() {
  const bool far_side_talks = far_.line().state() != LineState::silent;
  cut_above_ = highest_id;
  move_stations();
  if (far_side_talks) near_.line().lose_token("the cable was joined, and two tokens collided");
}

void Cable::move_stations() {
  for (Member* member : members_) node_of(*member).plug_into(side_of(place_of(member)), false);
  if (impostor_ == nullptr) return;
  Segment& side = side_of(impostor_->station.chip.id());
  if (impostor_->segment == &side) return;
  std::exchange(impostor_->segment, &side)->detach(impostor_->station);
  side.attach(impostor_->station, false);
}

void Cable::storm() {
  for (Segment* segment : {&near_, &far_}) {
    if (segment->line().roster().stations().empty()) continue;
    segment->line().jam("a burst of the storm");
    segment->settle();
  }
  context_.start_timer(storm_timer, storm_interval_);
}

void Cable::add_impostor(NodeId id) {
  remove_impostor();
  impostor_ = std::make_unique<Impostor>();
  Segment& side = *(impostor_->segment = &side_of(id));
  initialise(impostor_->station.chip, id, side.line().roster().timing());
  side.attach(impostor_->station, true);
}

void Cable::remove_impostor() {
  if (impostor_ != nullptr) impostor_->segment->detach(impostor_->station);
  impostor_.reset();
}

}  // namespace wirefarm::arcnet
