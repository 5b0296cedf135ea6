#include "devices/sr/receiver.hpp"

#include <algorithm>
#include <utility>

#include "devices/core/text.hpp"
#include "devices/sr/channel_levels.hpp"
#include "devices/sr/decoder.hpp"
#include "devices/sr/presets.hpp"
#include "devices/sr/sources.hpp"

namespace wirefarm::sr {
namespace {

using namespace std::chrono_literals;

const Protocol host_protocol{
    .medium = Medium::stream, .cut = cut, .decode = decode, .patience = answer_limit};
constexpr PortId serial = 0;

// Each zone's sleep timer has the number of its zone, and the tuners' scan timers follow.
constexpr TimerId first_scan_timer = zones.size();

// Our conventions.
constexpr Duration processing_time = 10ms;
constexpr Duration scan_dwell = 5s;

bool in_economy_standby(const Values& values) {
  return !values.boolean("power") && values.text("standby_mode") == "economy";
}

// Whether auto status feedback has to tell of this status (datasheet 3-3-3).
bool is_news(const Command& command, const Values& before, const Values& now) {
  return command.layer != no_layer && (now.integer("feedback") >> (command.layer - 1) & 1) != 0 &&
         profile_of(now).in(command.control.on) &&
         command.control.status(before) != command.control.status(now);
}

// Switching a zone off ends its sleep timer, and switching the last one off ends a scan.
void settle_power(Draft& draft, const Values& before) {
  bool any_went_off = false;
  const auto is_on = [&](const Zone& zone) {
    return draft.values().boolean(zone.property("power"));
  };
  for (const Zone& zone : zones) {
    const std::string power = zone.property("power");
    if (!draft.touched(power) || is_on(zone) || !before.boolean(power)) continue;
    any_went_off = true;
    draft.set(zone.property("sleep"), std::int64_t{0});
  }
  if (!any_went_off || std::ranges::any_of(zones, is_on)) return;
  for (const Tuner& tuner : tuners) draft.set(tuner.scan, false);
}

std::string describe(const Interruption& interruption, ByteView frame) {
  const auto waited = std::chrono::floor<std::chrono::milliseconds>(interruption.after);
  return fmt::format("{} came {} ms after {}, which was not yet answered", quote(as_text(frame)),
                     waited.count(), quote(as_text(interruption.unanswered)));
}

}  // namespace

const Protocol& Receiver::protocol(PortId /*port*/) const { return host_protocol; }

// A fleet file may have chosen a source or started a timer, with no event to settle it.
void Receiver::on_power_on() {
  const Values before = context_.properties();
  Draft draft(context_);
  touch_sources(draft);
  for (const Zone& zone : zones) draft.touch(zone.property("sleep"));
  for (const Tuner& tuner : tuners) draft.touch(tuner.scan);
  carry_out(draft, before);
}

void Receiver::on_frame(PortId /*port*/, const Frame& frame) {
  if (frame.kind == FrameKind::noise) {
    handle_noise(frame);
    return;
  }
  line_ = frame.kind == FrameKind::oversized ? Line::refused : Line::empty;
  const bool may_be_torn = std::exchange(line_may_be_torn_, false);
  if (frame.kind == FrameKind::incomplete) {
    // No NAK: the host would take it for the answer to the frame that follows.
    if (may_be_torn) return;
    context_.report("sr.unfinished_frame",
                    fmt::format("{} has no CR", quote(as_text(frame.bytes))));
    return;
  }
  if (frame.interruption) {
    context_.report("sr.sent_before_answer", describe(*frame.interruption, frame.bytes));
  }
  handle(frame);
}

void Receiver::on_timer(TimerId timer) {
  const Values before = context_.properties();
  Draft draft(context_);
  if (timer >= first_scan_timer) {
    continue_scan(draft, tuners[timer - first_scan_timer]);
  } else {
    count_down(draft, timer);
  }
  carry_out(draft, before);
  push_changes(before);
}

void Receiver::on_properties_changed(const Values& before) {
  Draft draft(context_);
  for (const ValueSpec* spec : before.differences(draft.values())) draft.touch(spec->name);
  carry_out(draft, before);
  push_changes(before);
}

// A line with no '@' is "other data" (datasheet 3-2-2-1). It gets one finding and, at its CR, one
// NAK, however it was split on its way here.
void Receiver::handle_noise(const Frame& noise) {
  const std::string_view text = as_text(noise.bytes);
  if (text.find_first_not_of('\n') == std::string_view::npos) return;
  if (line_ == Line::empty) {
    if (!line_may_be_torn_) {
      context_.report("sr.stray_bytes", fmt::format("{} is in no frame", quote(text)));
    }
    line_ = Line::stray;
  }
  if (!text.ends_with('\r')) return;
  if (line_ == Line::stray && listens()) answer(nak, noise.from);
  line_ = Line::empty;
  line_may_be_torn_ = false;
}

bool Receiver::listens() const {
  return !in_economy_standby(context_.properties()) && context_.now() >= deaf_until_;
}

// The frame is judged first, because the host is at fault even if nobody listens.
void Receiver::handle(const Frame& frame) {
  const auto order = read_order(context_, frame);
  if (!listens()) return;

  const bool acceptable = order && (!order->effect || order->command->works_in_standby() ||
                                    context_.properties().boolean("power"));
  if (!acceptable || context_.fault("spurious_nak") != nullptr) {
    answer(nak, frame.from);
  } else if (order->effect) {
    obey(*order, frame.from);
  } else {
    answer_request(*order->command, frame.from);
  }
}

void Receiver::answer_request(const Command& command, const Peer& asker) {
  if (context_.fault("ack_for_status") != nullptr) {
    answer(ack, asker);
    return;
  }
  std::string body = command.report(context_.properties());
  const bool surround = command.name == "SUR";
  if ((surround || command.name == "THX") && context_.fault("swap_sur_thx") != nullptr) {
    body.replace(0, command.name.size(), surround ? "THX" : "SUR");
  }
  answer(body, asker);
}

void Receiver::obey(const Order& order, const Peer& asker) {
  const Values before = context_.properties();
  Draft draft(context_);
  draft.zone = order.command->zone;
  order.effect->apply(draft);
  if (draft.memory_failed) {
    answer(nak, asker);
    return;
  }
  carry_out(draft, before);

  const std::string_view other = order.command->answered_as;
  const Command& command = other.empty() ? *order.command : *find_command({other, ':'});
  if (!command.control.status || context_.fault("ack_for_status") != nullptr) {
    push_changes(before, answer(ack, asker));
    return;
  }
  // An answer that is also feedback goes out once, to everyone.
  const Values& now = context_.properties();
  const auto to = is_news(command, before, now) ? std::nullopt : std::optional(asker);
  push_changes(before, answer(command.report(now), to), &command);
}

void Receiver::carry_out(Draft& draft, const Values& before) {
  settle_tuners(draft);
  settle_sources(draft);
  settle_scans(draft);
  settle_channel_levels(draft);
  settle_power(draft, before);
  draft.commit();
  follow_timers(draft);
  if (before.boolean("power") || !draft.values().boolean("power")) return;
  const Values* deafness = context_.fault("deaf_after_wake");
  deaf_until_ = context_.now() + (deafness != nullptr ? deafness->duration("time") : 0s);
}

void Receiver::follow_timers(const Draft& draft) {
  for (TimerId timer = 0; timer < zones.size(); ++timer) {
    const std::string property = zones[timer].property("sleep");
    if (!draft.touched(property)) continue;
    const std::chrono::minutes left(draft.values().integer(property));
    sleep_ends_[timer] = context_.now() + left;
    if (left > 0min) {
      context_.start_timer(timer, 1min);
    } else {
      context_.stop_timer(timer);
    }
  }
  for (std::size_t index = 0; index < tuners.size(); ++index) {
    if (!draft.touched(tuners[index].scan)) continue;
    if (draft.values().boolean(tuners[index].scan)) {
      context_.start_timer(first_scan_timer + index, scan_dwell);
    } else {
      context_.stop_timer(first_scan_timer + index);
    }
  }
}

// Each tick is measured from the end, so that late ticks do not add up.
void Receiver::count_down(Draft& draft, TimerId timer) {
  const Duration left = std::max(sleep_ends_[timer] - context_.now(), Duration::zero());
  const auto minutes = std::chrono::ceil<std::chrono::minutes>(left);
  draft.follow(zones[timer].property("sleep"), std::int64_t{minutes.count()});
  if (minutes > 0min) {
    context_.start_timer(timer, left - (minutes - 1min));
  } else {
    draft.set(zones[timer].property("power"), false);
  }
}

// Returns the answer's delay, which the pushes that follow it must share.
Duration Receiver::answer(std::string_view body, const std::optional<Peer>& to) {
  Duration after = context_.keeps_delays() ? processing_time : 0s;
  if (const Values* late = context_.fault("late_answer")) after = late->duration("time");
  if (context_.fault("push_before_answer") != nullptr) {
    const Command* other = find_command({body.starts_with("VOL") ? "PWR" : "VOL", ':'});
    send(other->report(context_.properties()), {.after = after, .awaited = false});
  }
  send(body, {to, after});
  return after;
}

void Receiver::push_changes(const Values& before, Duration after, const Command* answered) {
  const Values& now = context_.properties();
  if (now.integer("feedback") == 0) return;
  if (in_economy_standby(before) && in_economy_standby(now)) return;
  for (const Command& command : commands()) {
    if (command.shares_tuner && !now.boolean(command.zone->property("power"))) continue;
    if (&command != answered && is_news(command, before, now)) {
      send(command.report(now), {.after = after, .awaited = false});
    }
  }
}

void Receiver::send(std::string_view body, Delivery delivery) {
  const bool crlf = context_.fault("crlf") != nullptr;
  if (crlf) delivery.awaited = false;  // The host need not wait for the LF.
  std::string frame(1, '@');
  context_.send(serial, as_bytes(frame.append(body).append(crlf ? "\r\n" : "\r")), delivery);
}

}  // namespace wirefarm::sr
