#include "devices/arcnet/signature.hpp"

#include <algorithm>

namespace wirefarm::arcnet {
namespace {

using namespace std::chrono_literals;

constexpr Duration signature_time = 96us;

// No socket is this slow, so the driver has waited, whatever it states.
constexpr Duration beyond_latency = 100ms;

}  // namespace

void Signature::start(const Line& line) {
  const bool needs_idle_line = chip_.signature_needs_idle_line() && context_.keeps_delays();
  pending_ = true;
  excused_ = false;
  started_ = context_.now();
  stated_ = {};
  needed_ = std::max(signature_time, needs_idle_line ? line.busy_until() - started_ : Duration{});
  awaits_idle_line_ = needs_idle_line && !waits_are_stated_;
  const Duration by_the_clock = context_.keeps_delays() ? signature_time : Duration{};
  context_.start_timer(timer_, waits_are_stated_ ? beyond_latency : by_the_clock);
}

void Signature::on_timer(const Line& line) {
  const Duration busy_for = line.busy_until() - context_.now();
  if (std::exchange(awaits_idle_line_, false) && busy_for > Duration{}) {
    return context_.start_timer(timer_, busy_for);
  }
  write();
}

void Signature::on_stated_wait(Duration time) {
  waits_are_stated_ = true;
  if (pending_ && (stated_ += time) >= needed_) write();
}

std::optional<Duration> Signature::early_after() const {
  if (!pending_ || excused_ || chip_.id() == 0) return std::nullopt;
  const Duration waited = waits_are_stated_ ? stated_ : context_.now() - started_;
  return waited < signature_time ? std::optional(waited) : std::nullopt;
}

void Signature::write() {
  pending_ = false;
  context_.stop_timer(timer_);
  chip_.write_signature();
}

}  // namespace wirefarm::arcnet
