#include "server/bridge/waiting_calls.hpp"

namespace wirefarm::bridge {
namespace {

// The kernel does not tell us of a caller's signals.
constexpr std::chrono::milliseconds check_interval{10};

}  // namespace

void WaitingCalls::add(CallPointer call, int on_signal, Condition is_ready, Step then) {
  waiting_.push_back({std::move(call), on_signal, std::move(is_ready), std::move(then)});
  review();
}

void WaitingCalls::fail_all(int error) {
  for (Waiting& each : waiting_) each.failure = error;
  review();
}

void WaitingCalls::settle() {
  for (auto each = waiting_.begin(); each != waiting_.end();) {
    const bool is_ready = each->failure == 0 && each->is_ready();
    if (each->failure != 0) {
      each->call->answer(each->failure);
    } else if (is_ready) {
      each->then(std::move(each->call));
    } else {
      ++each;
      continue;
    }
    each = waiting_.erase(each);
  }
  if (!waiting_.empty() && !timer_.running())
    timer_.start_in(loop_.real_clock(), check_interval, [this] { look_for_signals(); });
}

void WaitingCalls::look_for_signals() {
  for (Waiting& each : waiting_) {
    if (each.on_signal != uninterruptible && each.call->is_interrupted())
      each.failure = each.on_signal;
  }
  review();
}

}  // namespace wirefarm::bridge
