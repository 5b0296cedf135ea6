#include "server/unit/rule_set.hpp"

#include <algorithm>

#include "devices/core/slip.hpp"
#include "devices/core/text.hpp"
#include "devices/scripted/device.hpp"
#include "server/messages/values.hpp"
#include "server/unit/unit.hpp"

namespace wirefarm {
namespace {

using scripted::Occasion;
using scripted::Rule;

// What rules see of a frame. Nothing if it is damaged, and so is the model's to deal with.
std::optional<std::string> body_of(const WireFrame& frame) {
  if (frame.framing.kind != FrameKind::whole) return std::nullopt;
  const Bytes message = frame.framing.slip ? slip::decode(frame.bytes) : Bytes();
  const ByteView bytes = frame.framing.slip ? message : frame.bytes;
  const Envelope* envelope = frame.framing.protocol->going(frame.framing.direction).envelope;
  try {
    Bytes scratch;
    return std::string(as_text(envelope != nullptr ? envelope->open(bytes, scratch) : bytes));
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::shared_ptr<const Protocol> sign(const Protocol& base, const std::string& id) {
  auto protocol = std::make_shared<Protocol>(base);
  protocol->owner = protocol;
  protocol->decode = [base = base.share(), id](Direction direction, ByteView frame) {
    Decoded decoded = base->decode(direction, frame);
    decoded.fields.emplace_back("rule", id);
    return decoded;
  };
  return protocol;
}

}  // namespace

RuleSet::~RuleSet() {
  for (const Binding& binding : bindings_) binding.rule->units.erase(unit_.name());
}

void RuleSet::bind(LiveRule& rule) {
  rule.check_on(unit_.as_candidate());
  // Not the id: one that the server picks depends on how many other rules there have been.
  const auto is_alike = [&](const Binding& other) {
    return other.rule->rule->name == rule.rule->name;
  };
  const std::string stream = fmt::format("{} rule {}{}", unit_.name(), rule.rule->name,
                                         std::ranges::count_if(bindings_, is_alike));
  bindings_.push_back({&rule, Random(unit_.services().seed, stream)});
  rule.units[unit_.name()] = this;
  if (rule.open) on_window(rule);
}

void RuleSet::follow_model(LiveRule& rule) { rule.check_on(unit_.as_candidate()); }

void RuleSet::unbind(LiveRule& rule) {
  rule.units.erase(unit_.name());
  resume(rule);
  runner_.forget(*rule.rule);
  std::erase_if(bindings_, [&](const Binding& binding) { return binding.rule == &rule; });
  list_listeners();
  if (bindings_.empty()) runner_.on_power_off();
}

void RuleSet::on_window(LiveRule& rule) {
  list_listeners();
  if (rule.open) return start_period(rule);
  if (rule.rule->cause == Rule::Cause::period) runner_.forget(*rule.rule);
}

bool RuleSet::watches_frames(Direction direction) const {
  return std::ranges::any_of(bindings_, [&](const Binding& binding) {
    const LiveRule& rule = *binding.rule;
    return rule.open && rule.rule->cause == Rule::Cause::frame && rule.direction == direction;
  });
}

bool RuleSet::takes(const Sighting& sighting, PortId port, const std::optional<Peer>& client,
                    int depth, std::uint64_t seen_by) {
  const WireFrame& frame = sighting.frame;
  std::optional<std::string> body;
  for (Binding& binding : bindings_) {
    const LiveRule& rule = *binding.rule;
    if (!rule.open || rule.rank <= seen_by || rule.rule->cause != Rule::Cause::frame ||
        rule.direction != frame.framing.direction || !rule.covers(sighting.wire) ||
        !rule.match.matches(frame, sighting.place->port)) {
      continue;
    }
    if (!body && !(body = body_of(frame))) return false;
    auto captures = rule.rule->request ? rule.rule->request->match(*body) : scripted::Captures();
    if (!captures) continue;
    const Occasion occasion{port, client, *body, std::move(*captures), context().is_excused(),
                            depth};
    if (guarded(
            unit_.name(), [&] { return offer(binding, sighting, occasion); }, [] { return false; }))
      return true;
  }
  return false;
}

bool RuleSet::offer(Binding& binding, const Sighting& sighting, Occasion occasion) {
  LiveRule& rule = *binding.rule;
  if (runner_.object_to(*rule.rule, occasion)) return false;
  unit_.reporter().on_reaction();
  bool taken = true;
  if (rule.handler != nullptr) {
    ++rule.hits;
    if (!rule.handler->take(sighting.place, sighting.frame, occasion)) set_waiting(binding, true);
  } else {
    for (auto& [name, text] : decode(sighting.frame).fields) {
      if (std::ranges::count(occasion.values, name, &scripted::Capture::name) == 0)
        occasion.values.push_back({std::move(name), std::move(text)});
    }
    taken = runner_.run(*rule.rule, std::move(occasion)) || rule.withholds;
  }
  unit_.journal().record(sighting.place, EntryKind::rule,
                         {rule.id, taken ? "took the frame" : "saw the frame"}, &sighting.frame);
  return taken;
}

void RuleSet::on_change(const ValueSpec& property, const Value& before) {
  if (!listeners_.empty() && unit_.powered())
    runner_.raise(Rule::Cause::change, property.name,
                  scripted::occasion_of_change(property, before));
}

void RuleSet::on_event(std::string_view event, Occasion occasion) {
  if (!unit_.powered()) return;
  runner_.raise(Rule::Cause::event, event, std::move(occasion));
  unit_.path().settle_soon();
}

void RuleSet::on_client(const Wire& wire, const Peer& client, bool arrived) {
  list_listeners(&wire);
  on_event(arrived ? scripted::event::connect : scripted::event::disconnect,
           {.port = wire.spec().port, .client = client});
  list_listeners();
}

void RuleSet::run_raised() {
  guarded(unit_.name(), [this] { runner_.run_raised(); });
}

void RuleSet::on_power_on() {
  for (const Binding& binding : bindings_) {
    if (binding.rule->open) start_period(*binding.rule);
  }
  on_event(scripted::event::power_on);
}

void RuleSet::on_power_off() {
  for (Binding& binding : bindings_) set_waiting(binding, false);
  runner_.on_power_off();
}

void RuleSet::answer(const LiveRule& rule, const Occasion& occasion,
                     const std::vector<std::string>& replies) {
  scripted::Draft draft(*this, *rule.rule, occasion);
  for (const std::string& reply : replies) draft.reply(reply);
  draft.carry_out();
}

RuleSet::Binding& RuleSet::binding_of(const Rule& rule) {
  return *std::ranges::find(bindings_, &rule,
                            [](const Binding& each) { return each.rule->rule.get(); });
}

void RuleSet::set_waiting(Binding& binding, bool waiting) {
  if (std::exchange(binding.waits_for_handler, waiting) != waiting) context().hold_input(waiting);
}

// With a wire, only those that are aimed at it.
void RuleSet::list_listeners(const Wire* wire) {
  listeners_.clear();
  for (const Binding& binding : bindings_) {
    const LiveRule& rule = *binding.rule;
    const bool listens =
        rule.rule->cause == Rule::Cause::change || rule.rule->cause == Rule::Cause::event;
    if (rule.open && listens && (wire == nullptr || rule.covers(wire)))
      listeners_.push_back(rule.rule.get());
  }
}

void RuleSet::start_period(const LiveRule& rule) {
  if (rule.rule->cause == Rule::Cause::period && unit_.powered()) runner_.start_period(*rule.rule);
}

scripted::RuleContext& RuleSet::context() const { return unit_.host(); }
scripted::Scope RuleSet::scope() const {
  return {unit_.model(), unit_.properties().schema(), false};
}
const Protocol& RuleSet::protocol(PortId port) const { return unit_.host().protocol(port); }

scripted::Variation::Progress RuleSet::common_start(const Rule& rule) {
  return {binding_of(rule).rule->opened, 0, Random(unit_.services().seed, rule.name)};
}

void RuleSet::start_timer(TimerId timer, Duration after) {
  timers_[timer].start_in(unit_.loop().clock(), after, [this, timer] {
    guarded(unit_.name(), [&] { runner_.on_timer(timer); });
    const auto rung = timers_.find(timer);
    if (rung != timers_.end() && !rung->second.running()) timers_.erase(rung);
    unit_.path().settle_soon();
  });
}

void RuleSet::on_hit(const Rule& rule) {
  LiveRule& live = *binding_of(rule).rule;
  ++live.hits;
  if (rule.cause == Rule::Cause::change || rule.cause == Rule::Cause::event)
    unit_.journal().record(unit_.place(), EntryKind::rule, {live.id, rule.subject});
  unit_.refresh();
}

void RuleSet::check(const NamedValues& values) const {
  if (unit_.model().validate != nullptr)
    unit_.model().validate(with_changes(unit_.properties(), values));
}

void RuleSet::set(const NamedValues& values) {
  unit_.set_properties(with_changes(unit_.properties(), values));
}

bool RuleSet::write(MemoryId memory, std::size_t offset, ByteView bytes) {
  unit_.write_memory(memory, offset, bytes);
  return true;
}

void RuleSet::send(const Rule& rule, const scripted::Output& output) {
  if (output.frame.empty() || unit_.hangs()) return;
  Binding& binding = binding_of(rule);
  const Protocol& base = protocol(output.port).going(Direction::from_device);
  if (std::exchange(binding.signed_base, &base) != &base)
    binding.signed_protocol = sign(base, binding.rule->id);
  unit_.path().queue_for_rule(
      output.port, output.frame,
      {.to = output.to, .awaited = output.is_reply, .protocol = binding.signed_protocol.get()});
}

void RuleSet::run_action(const OperationSpec& action, const Values& arguments) {
  unit_.run_action(action, arguments);
}

void RuleSet::hang_up(PortId port, const std::optional<Peer>& client) {
  unit_.path().disturb();
  context().hang_up(port, client);
}

}  // namespace wirefarm
