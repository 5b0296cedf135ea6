// Calls that let a client of the API answer frames in a model's place.
#include <deque>

#include "devices/core/slip.hpp"
#include "server/control/control.hpp"
#include "server/control/describe.hpp"
#include "server/control/spelling.hpp"
#include "server/faults/read_plans.hpp"
#include "server/unit/rule_set.hpp"

namespace wirefarm {
namespace {

// With this many frames on their way to the client, devices wait before they read more. What cannot
// wait, because the devices send it of their own accord, has the second limit.
constexpr std::size_t slow_backlog = 256;
constexpr std::size_t max_unsent_bytes = std::size_t{32} << 20;
constexpr std::size_t max_routes = 65536;
constexpr std::size_t max_ended = 8;

// Where answers go. The caller has only its number, so it cannot make up an address.
struct Route {
  std::string device;
  std::string port;
  std::optional<Peer> client;
  bool excused = false;
  std::uint32_t power_losses = 0;

  auto key() const {
    const Peer peer = client.value_or(Peer());
    return std::tuple(device, port, peer.endpoint, peer.remote.ip, peer.remote.port, peer.local.ip,
                      excused, power_losses);
  }
};

class Routes {
 public:
  std::uint64_t number_of(const Route& route) {
    const auto [known, is_new] = numbers_.try_emplace(route.key(), first_ + routes_.size());
    const std::uint64_t number = known->second;
    if (is_new) routes_.push_back(route);
    if (routes_.size() > max_routes) {
      numbers_.erase(routes_.front().key());
      routes_.pop_front();
      ++first_;
    }
    return number;
  }

  const Route& at(std::uint64_t number) const {
    if (number - first_ >= routes_.size())
      throw Error(Refusal::not_found, "the handler has no such route", "route");
    return routes_[number - first_];
  }

 private:
  std::deque<Route> routes_;
  std::map<decltype(Route().key()), std::uint64_t> numbers_;
  std::uint64_t first_ = 1;
};

// A frame can be on its way to the client as the handler is removed. The client must still be able
// to pass it on, or the gateway would get no answer from either.
struct EndedHandler {
  std::string id;
  Direction direction;
  std::uint64_t rank;
  Routes routes;
};

// Newest first.
std::deque<EndedHandler>& ended_handlers() {
  static std::deque<EndedHandler> ended;
  return ended;
}

// Throws if the device cannot be answered for.
Unit& unit_for(const Farm& farm, const Route& route, const v1::AnswerFrameRequest& request) {
  Unit* unit = farm.find(route.device);
  if (unit == nullptr) throw Error(Refusal::not_found, route.device + " has been removed");
  if (unit->path().power_losses() != route.power_losses)
    throw Error(Refusal::precondition, "the device has lost its power since that frame");
  if (request.pass_on().size() > UINT16_MAX)
    throw Error(Refusal::invalid, "it is too long for a frame", "pass_on");
  return *unit;
}

void pass_on(Unit& unit, const Route& route, Direction direction, std::uint64_t rank,
             const std::string& frame) {
  if (frame.empty()) return;
  unit.path().pass_on(
      {resolve_port(unit.model(), route.port), direction, route.client, route.excused, rank},
      as_bytes(frame));
}

class Handler final : public Job, public FrameHandler {
 public:
  Handler(Farm& farm, const v1::HandleFramesRequest& request, Call& call)
      : farm_(farm), call_(call) {
    RulePlan plan = read_handler(request.rule(), "rule");
    v1::HandleFramesResponse first;
    *first.mutable_warnings() =
        describe(check_addition(farm, farm.rules(), plan, request.strict()));
    plan.handler = this;
    rule_ = &farm.rules().add(std::move(plan));
    first.set_id(rule_->id);
    send(first);
  }

  ~Handler() override {
    if (const LiveRule* rule = std::exchange(rule_, nullptr))
      farm_.rules().remove(std::string(rule->id));
  }

  void answer(const v1::AnswerFrameRequest& request) const {
    const Route& route = routes_.at(request.route());
    const auto set = rule_->units.find(route.device);
    if (set == rule_->units.end())
      throw Error(Refusal::not_found, route.device + " is no longer handled");
    Unit& unit = unit_for(farm_, route, request);
    const PortId port = resolve_port(unit.model(), route.port);
    in_field("replies", [&] {
      set->second->answer(*rule_, {.port = port, .client = route.client},
                          {request.replies().begin(), request.replies().end()});
    });
    pass_on(unit, route, rule_->direction.value(), rule_->rank, request.pass_on());
  }

 private:
  bool take(const SharedPlace& place, const WireFrame& frame,
            const scripted::Occasion& occasion) override {
    v1::HandleFramesResponse response;
    response.set_id(rule_->id);
    v1::HandledFrame& handled = *response.add_frames();
    handled.set_route(
        routes_.number_of({place->owner->name, place->port, occasion.client, occasion.excused,
                           farm_.find(place->owner->name)->path().power_losses()}));
    // Without its SLIP, so that it can be passed on as it is.
    const Bytes bytes = frame.framing.slip ? slip::decode(frame.bytes) : to_bytes(frame.bytes);
    Framing framing = frame.framing;
    framing.slip = false;
    *handled.mutable_entry() = describe(
        Entry{farm_.loop().now(), place, EntryKind::frame, framing, std::string(as_text(bytes))});
    handled.set_body(occasion.frame);
    for (const scripted::Capture& capture : occasion.values)
      (*handled.mutable_captures())[capture.name] = capture.text();
    send(response);
    if (call_.backlog() < slow_backlog) return true;
    waiting_.insert(place->owner->name);
    return false;
  }

  void send(const v1::HandleFramesResponse& response) {
    if (unsent_bytes_ > max_unsent_bytes)
      return call_.fail(
          {Refusal::exhausted, "the handler is too far behind, so the model has its frames back"});
    unsent_bytes_ += unsent_.emplace_back(response.ByteSizeLong());
    call_.send(response);
  }

  void on_sent() override {
    for (; unsent_.size() > call_.backlog(); unsent_.pop_front()) unsent_bytes_ -= unsent_.front();
    if (rule_ == nullptr || call_.backlog() > slow_backlog / 2) return;
    for (const std::string& device : std::exchange(waiting_, {})) {
      if (const auto set = rule_->units.find(device); set != rule_->units.end())
        set->second->resume(*rule_);
    }
  }

  void on_removed() override {
    const LiveRule* rule = std::exchange(rule_, nullptr);
    if (rule == nullptr) return;
    ended_handlers().push_front(
        {rule->id, rule->direction.value(), rule->rank, std::move(routes_)});
    if (ended_handlers().size() > max_ended) ended_handlers().pop_back();
    call_.finish();
  }

  Farm& farm_;
  Call& call_;
  const LiveRule* rule_ = nullptr;
  Routes routes_;
  std::set<std::string> waiting_;
  std::deque<std::size_t> unsent_;
  std::size_t unsent_bytes_ = 0;
};

void handle_frames(Farm& farm, const v1::HandleFramesRequest& request, const SharedCall& call) {
  call->job = std::make_unique<Handler>(farm, request, *call);
}

v1::AnswerFrameResponse answer_frame(Farm& farm, const v1::AnswerFrameRequest& request) {
  const auto ended = std::ranges::find(ended_handlers(), request.id(), &EndedHandler::id);
  if (ended != ended_handlers().end() && request.replies().empty() &&
      farm.rules().find(request.id()) == nullptr) {
    const Route& route = ended->routes.at(request.route());
    pass_on(unit_for(farm, route, request), route, ended->direction, ended->rank,
            request.pass_on());
    return {};
  }
  const LiveRule& rule = farm.rules().get(request.id());
  if (rule.handler == nullptr) throw Error(Refusal::precondition, "that rule has no handler", "id");
  static_cast<const Handler*>(rule.handler)->answer(request);
  return {};
}

}  // namespace

void add_handler_calls(Control& control) {
  control.add(handle_frames);
  control.add(answer_frame);
}

}  // namespace wirefarm
