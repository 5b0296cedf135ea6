#include "devices/scripted/runner.hpp"

#include <algorithm>

#include "devices/core/named.hpp"
#include "devices/scripted/lua/interpreter.hpp"

namespace wirefarm::scripted {
namespace {

using namespace std::chrono_literals;

constexpr int max_failures = 10;
constexpr int max_runs_in_a_chain = 1000;

// With so many effects waiting for their time, input waits too. The second is for other causes.
constexpr std::size_t crowded = 1024;
constexpr std::size_t max_pending = 4096;

// Timers whose Lua took longer than their period would leave the farm's clock ever further behind.
// So a step takes simulated time, several times what it takes a host, and busy timers ring late.
constexpr Duration time_of_a_step = 50ns;
constexpr Duration max_work_ahead = 50ms;

// What a request gives a property of this kind.
Value convert(const ValueSpec& spec, const Capture& capture) {
  const bool is_raw = capture.field->form == Field::Form::bytes && spec.type == ValueType::bytes;
  if (is_raw) return coerce(spec, capture.text());
  return coerce(spec, spec.type == ValueType::text ? to_text(capture.value) : capture.value);
}

std::optional<Runner::Objection> bind(const Values& properties, Captures& captures) {
  std::optional<Runner::Objection> objection;
  for (Capture& capture : captures) {
    const ValueSpec* spec = properties.schema().find(capture.name);
    if (spec == nullptr || capture.field == nullptr) continue;
    const bool must_equal = capture.field->must_equal;
    try {
      capture.value = convert(*spec, capture);
    } catch (const Error& error) {
      if (must_equal) return {{error.what(), spec->identity}};
      objection = {error.what()};
      continue;
    }
    capture.sets_property = !must_equal;
    if (must_equal && capture.value != properties.get(*spec))
      return {{spec->name + " has another value", spec->identity}};
  }
  return objection;
}

}  // namespace

Runner::Runner(Host& host, const lua::Code* script) : host_(host), script_(script) {}
Runner::~Runner() = default;

std::optional<Runner::Objection> Runner::object_to(const Rule& rule, Occasion& occasion) {
  RuleContext& context = host_.context();
  const Values& properties = context.properties();
  if (!rule.port.empty() && occasion.port && occasion.port != host_.scope().port(rule.port))
    return {{"it is for the port " + rule.port}};
  if (auto objection = bind(properties, occasion.values)) return objection;
  for (const auto& [name, value] : rule.when) {
    const ValueSpec& spec = properties.schema().resolve("property", name);
    if (properties.get(spec) != coerce(spec, value))
      return {{fmt::format("{} is not {}", spec.name, quote(to_text(value)))}};
  }
  const auto progress = progress_.find(&rule);
  if (progress != progress_.end() && progress->second.failures >= max_failures)
    return {{"it is switched off, since it kept failing"}};
  if ((rule.trigger.count || rule.trigger.lets_some_pass()) &&
      !progress_[&rule].tally.fires(rule.trigger, host_.random(rule))) {
    return {{"its trigger lets this one pass"}};
  }
  if (!rule.fault.empty() && context.fault(rule.fault) == nullptr)
    return {{fmt::format("the fault {} does not strike", rule.fault)}};
  return std::nullopt;
}

bool Runner::run(const Rule& rule, Occasion occasion) {
  if (occasion.depth >= max_depth) {
    report_failure(rule,
                   fmt::format("rules set each other off, and were stopped {} deep", max_depth));
    return false;
  }
  host_.on_hit(rule);
  const bool replies = go_on(rule, 0, std::move(occasion), false);
  // Lets the other devices have their turn before the next of a long run of requests.
  if (rule.cause == Rule::Cause::frame && interpreter_ && interpreter_->needs_pause())
    wait(host_.context().time_to_yield(), {.kind = Pending::Kind::pause, .holds_input = true});
  return replies;
}

// Takes the steps from this one on, as far as they are due.
bool Runner::go_on(const Rule& rule, std::size_t step, Occasion occasion, bool is_due) {
  bool replied = false;
  for (; step < rule.steps.size(); ++step, is_due = false) {
    const Step& effects = rule.steps[step];
    if (!is_due && postpone(rule, step, occasion)) {
      return replied ||
             std::any_of(&effects, &rule.steps.back() + 1, std::mem_fn(&Step::may_reply));
    }
    Draft draft(host_, rule, occasion);
    const auto known = progress_.find(&rule);
    const int before = known != progress_.end() ? known->second.failures : 0;
    int failures = before;
    const bool only_varies = effects.vary && effects.set.empty() && !effects.run;
    const auto work = [&] {
      for (const Capture& capture : occasion.values) {
        if (step == 0 && capture.sets_property) draft.set(capture.name, capture.value);
      }
      work_out(effects, draft);
    };
    const bool went_well = attempt(draft, only_varies, failures, std::cref(work));
    // Only the last step's success counts, or a later one could fail for ever.
    if (failures != before && (!went_well || step + 1 == rule.steps.size()))
      progress_[&rule].failures = failures;
    if (!went_well) break;
    replied |= draft.has_replied();
  }
  return replied;
}

// Returns whether the step has to wait. Then it takes the occasion.
bool Runner::postpone(const Rule& rule, std::size_t step, Occasion& occasion) {
  const Step& effects = rule.steps[step];
  const bool is_frame = rule.cause == Rule::Cause::frame;
  // A model that takes time to answer is busy meanwhile, so its answers keep their order.
  const bool is_busy = is_frame && step == 0 && effects.delay > Duration::zero() &&
                       effects.may_reply() && host_.scope().is_inside;
  if (is_busy && !host_.context().keeps_delays()) return false;
  // One event can set off the scripts of thousands of devices.
  const bool is_crowded_out = effects.run && !is_frame && lua::Interpreter::farm_needs_pause();
  if (effects.delay == Duration::zero() && !is_crowded_out) return false;
  if (pending_.size() >= max_pending) {
    report_failure(rule, fmt::format("the limit is {} effects that wait", max_pending));
    return true;
  }
  if (effects.delay >= 1ms) occasion.depth = 0;
  wait(effects.delay, {.kind = Pending::Kind::step,
                       .rule = &rule,
                       .occasion = std::move(occasion),
                       .step = step,
                       .holds_input = is_busy});
  return true;
}

void Runner::work_out(const Step& step, Draft& draft) {
  for (const auto& [name, text] : step.set) draft.set(name, draft.render(text));
  if (step.vary) vary(step, draft);
  const bool returned = step.run && interpreter().run(*step.run, draft);
  if (!returned && !step.replies.empty()) {
    const std::size_t last = step.replies.size() - 1;
    const std::size_t turn = last > 0 ? progress_[&draft.rule()].turns[&step]++ : 0;
    draft.reply(draft.render(step.replies[std::min(turn, last)]));
  }
  if (step.send) draft.send(draft.render(*step.send), step.port);
  if (!step.action.empty()) {
    NamedValues arguments;
    for (const auto& [name, text] : step.arguments) arguments[name] = draft.render(text);
    draft.run_action(step.action, arguments);
  }
  if (!step.finding.empty()) {
    const auto nearest = std::ranges::find(draft.occasion().values, "nearest", &Capture::name);
    draft.report(step.finding, step.detail ? draft.render(*step.detail)
                               : nearest != draft.occasion().values.end() ? nearest->text()
                                                                          : "");
  }
  if (step.hangs_up) draft.hang_up();
}

void Runner::vary(const Step& step, Draft& draft) {
  const Rule& rule = draft.rule();
  const Variation& variation = step.vary.value();
  const auto [progress, is_new] =
      progress_[&rule].variations.try_emplace(&step, host_.common_start(rule));
  if (is_new && !variation.in_step) {
    progress->second.random = Random(host_.random(rule).next(), "");
    progress->second.phase = progress->second.random.fraction();
  }
  const ValueSpec& spec = host_.scope().settable(variation.property);
  const RuleContext& context = host_.context();
  Value value = coerce(
      spec, variation.next(spec, context.properties().get(spec), context.now(), progress->second));
  try {
    // A finer step than whole numbers may exist only on some of a model's profiles.
    if (spec.step != 0 && variation.values.empty()) host_.check({{spec.name, value}});
  } catch (const Error&) {
    value = as_integer(value);
  }
  draft.set(spec.name, value);
}

bool Runner::attempt(Draft& draft, bool at_leisure, int& failures,
                     const std::function<void()>& work) {
  RuleContext& context = host_.context();
  const int outer = std::exchange(depth_, draft.occasion().depth + 1);
  bool went_well = false;
  try {
    work();
    if (at_leisure) context.commit_at_leisure(true);
    went_well = draft.carry_out();
    if (!went_well) raise(Rule::Cause::event, event::write_failure, draft.occasion());
    failures = 0;
  } catch (const Error& error) {
    report_failure(draft.rule(), error.what());
    if (++failures == max_failures) {
      report_failure(draft.rule(),
                     fmt::format("it is switched off on this device until the next power-on, after "
                                 "{} failures in a row",
                                 max_failures));
    }
  }
  if (at_leisure) context.commit_at_leisure(false);
  depth_ = outer;
  if (!interpreter_) return went_well;
  if (went_well) set_alarms(draft);
  for (const Draft::Alarm& alarm : draft.alarms) {
    if (!went_well) interpreter_->release(alarm.function);
  }
  if (interpreter_->is_ruined()) {
    drop_pending([](const Pending& pending) { return pending.kind == Pending::Kind::alarm; });
    interpreter_.reset();
  }
  return went_well;
}

void Runner::report_failure(const Rule& rule, std::string_view text) {
  const auto located = rule.sources->locate(text);
  host_.context().report_failure(located ? *located
                                         : fmt::format("the rule {}: {}", quote(rule.name), text));
}

void Runner::set_alarms(const Draft& draft) {
  for (const Draft::Alarm& alarm : draft.alarms) {
    Occasion occasion = draft.occasion();
    occasion.depth = 0;
    wait(alarm.after, {Pending::Kind::alarm, &draft.rule(), std::move(occasion), 0, alarm});
  }
  if (draft.cancelled_alarms.empty()) return;
  drop_pending([&](const Pending& pending) {
    return pending.kind == Pending::Kind::alarm &&
           std::ranges::count(draft.cancelled_alarms, pending.alarm.function) > 0;
  });
}

void Runner::raise(Rule::Cause cause, std::string_view subject, Occasion occasion) {
  const bool is_own_event =
      cause == Rule::Cause::event && std::ranges::count(event::all, subject) > 0;
  occasion.depth = depth_;
  for (Capture& capture : occasion.values) capture = {capture.name, capture.value};
  for (const Rule* rule : host_.listeners()) {
    const bool is_meant =
        rule->subject == anything ? !is_own_event : rule->subject == fold_name(subject);
    // One more than can run, so that the stop is reported.
    if (rule->cause == cause && is_meant && raised_.size() <= max_runs_in_a_chain)
      raised_.emplace_back(rule, occasion);
  }
}

void Runner::run_raised() {
  if (depth_ > 0) return;  // The rule that is running comes to its end first.
  for (int runs = 0; !raised_.empty(); ++runs) {
    auto [rule, occasion] = std::move(raised_.front());
    raised_.pop_front();
    if (runs == max_runs_in_a_chain) {
      raised_.clear();
      report_failure(*rule, fmt::format("rules set each other off, and were stopped after {} runs",
                                        max_runs_in_a_chain));
    } else if (!object_to(*rule, occasion)) {
      if (occasion.depth >= max_depth) raised_.clear();
      run(*rule, std::move(occasion));
    }
  }
}

void Runner::start_period(const Rule& rule) { wait(rule.period, {Pending::Kind::period, &rule}); }

void Runner::on_timer(TimerId timer) {
  lua::Interpreter::on_pause();
  const auto found = pending_.find(timer);
  if (found == pending_.end()) return;
  Pending& pending = found->second;
  const Rule* rule = pending.rule;
  if (const Duration rest = rest_before(pending); rest > Duration::zero())
    return host_.start_timer(timer, rest);
  if (pending.kind == Pending::Kind::alarm) {
    ring(timer, pending);
  } else if (pending.kind == Pending::Kind::period) {
    host_.start_timer(timer, rule->period);
    if (Occasion occasion; !object_to(*rule, occasion)) run(*rule, {});
  } else {
    Pending due = std::move(pending);
    pending_.erase(found);
    holders_ -= due.holds_input ? 1 : 0;
    if (due.kind == Pending::Kind::step) go_on(*rule, due.step, std::move(due.occasion), true);
  }
  run_raised();
  busy_until_ = std::max(busy_until_, host_.context().now()) +
                time_of_a_step * lua::Interpreter::steps_since_pause();
  update_hold();
}

Duration Runner::rest_before(const Pending& pending) const {
  if (pending.kind == Pending::Kind::pause) return {};
  if (pending.kind == Pending::Kind::step) {
    const Step& step = pending.rule->steps[pending.step];
    if (!step.run || step.delay == Duration::zero()) return {};
  }
  return busy_until_ - max_work_ahead - host_.context().now();
}

void Runner::ring(TimerId timer, Pending& pending) {
  Pending alarm = pending;  // It may cancel itself.
  Draft draft(host_, *alarm.rule, alarm.occasion);
  attempt(draft, false, alarm.failures, [&] { interpreter_->ring(alarm.alarm.function, draft); });
  const auto found = pending_.find(timer);
  if (found == pending_.end()) return;
  if (alarm.alarm.repeats && alarm.failures < max_failures) {
    found->second.failures = alarm.failures;
    return host_.start_timer(timer, alarm.alarm.after);
  }
  interpreter_->release(alarm.alarm.function);
  pending_.erase(found);
}

void Runner::forget(const Rule& rule) {
  drop_pending([&](const Pending& pending) { return pending.rule == &rule; });
  std::erase_if(raised_, [&](const auto& each) { return each.first == &rule; });
  progress_.erase(&rule);
  for (const Step& step : rule.steps) {
    if (interpreter_ && step.run) interpreter_->forget(*step.run);
  }
}

void Runner::on_power_off() {
  drop_pending([](const Pending& /*pending*/) { return true; });
  raised_.clear();
  interpreter_.reset();
  for (auto& [rule, progress] : progress_) progress.failures = 0;
}

lua::Interpreter& Runner::interpreter() {
  if (!interpreter_)
    interpreter_ =
        std::make_unique<lua::Interpreter>(host_.scope(), host_.context().properties(), script_);
  return *interpreter_;
}

void Runner::wait(Duration time, Pending pending) {
  holders_ += pending.holds_input ? 1 : 0;
  pending_.emplace_hint(pending_.end(), ++last_timer_, std::move(pending));
  host_.start_timer(last_timer_, time);
  update_hold();
}

void Runner::drop_pending(const std::function<bool(const Pending&)>& is_dropped) {
  std::erase_if(pending_, [&](const auto& entry) {
    const auto& [timer, pending] = entry;
    if (!is_dropped(pending)) return false;
    host_.stop_timer(timer);
    holders_ -= pending.holds_input ? 1 : 0;
    if (pending.kind == Pending::Kind::alarm) interpreter_->release(pending.alarm.function);
    return true;
  });
  update_hold();
}

void Runner::update_hold() {
  const bool holds = holders_ > 0 || pending_.size() >= crowded;
  if (std::exchange(is_holding_, holds) != holds) host_.context().hold_input(holds);
}

}  // namespace wirefarm::scripted
