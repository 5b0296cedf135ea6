#include "devices/pd601/modem.hpp"

#include <algorithm>
#include <utility>

#include "devices/core/text.hpp"

namespace wirefarm::pd601 {
namespace {

constexpr std::array<std::string_view, 6> failures{"BUSY",        "NO ANSWER",    "NO CARRIER",
                                                   "NO DIALTONE", "NO DIAL TONE", "ERROR"};

// For a modem that does not hang up when DTR drops. Each step follows a guard time of silence.
constexpr std::array<std::string_view, 2> hangup_steps{"+++", "ATH\r"};
constexpr Duration guard_time = std::chrono::milliseconds(1200);

}  // namespace

Progress Modem::connect() {
  if (!failed_ && !busy()) {
    const std::string& wanted = context_.properties().text("phone_number");
    if (wanted.empty() || (call_ == Call::connected && wanted == number_)) {
      awaited_ = false;
      return Progress::ready;
    }
    awaited_ = true;
    if (on_line()) {
      hang_up();
    } else {
      dial();
    }
  }
  awaited_ = !std::exchange(failed_, false);
  return awaited_ ? Progress::waiting : Progress::failed;
}

void Modem::reset() {
  abandon();
  enter(Call::idle);
}

void Modem::follow_carrier(bool carrier) {
  if (carrier == std::exchange(carrier_, carrier)) return;
  if (!carrier) {
    enter(Call::idle);
  } else if (call_ == Call::dialling) {
    establish();
  }
}

void Modem::on_result(std::string_view line) {
  const std::string_view result = trim(line);
  if (call_ == Call::dialling) {
    if (result.starts_with("CONNECT")) establish();
    if (std::ranges::count(failures, result) != 0) fail(result);
  } else if (!carrier_) {
    // An OK before ATH only answers the escape sequence.
    const bool commanded = hangup_steps_taken_ == hangup_steps.size();
    if (result == "NO CARRIER" || (result == "OK" && commanded)) enter(Call::idle);
  }
}

void Modem::on_call_timer() {
  if (call_ == Call::connected) {
    hang_up();
  } else {
    fail(concat("still ", call_ == Call::dialling ? "dialling" : "on-line", " after MaxWait"));
  }
}

void Modem::on_escape_timer() {
  say(hangup_steps.at(hangup_steps_taken_++));
  if (hangup_steps_taken_ < hangup_steps.size()) context_.start_timer(escape_timer, guard_time);
}

void Modem::dial() {
  if (context_.fault("failed_call") != nullptr) return fail("the call failed, by a fault");
  number_ = context_.properties().text("phone_number");
  enter(Call::dialling);
  say(concat("ATD", number_, '\r'));
}

void Modem::establish() {
  errors_.clear(ChError::modem_connect);
  enter(Call::connected);
  const Duration delay = from_seconds(context_.properties().number("hangup_delay"));
  if (delay != Duration::zero()) context_.start_timer(call_timer, delay);
}

void Modem::hang_up() {
  enter(Call::hanging_up);
  hangup_steps_taken_ = 0;
  context_.start_timer(escape_timer, guard_time);
}

void Modem::fail(std::string_view cause) {
  errors_.raise(ChError::modem_connect, concat("MODEM connect error: ", cause));
  failed_ = std::exchange(awaited_, false);
  enter(Call::idle);
}

void Modem::enter(Call call) {
  call_ = call;
  context_.stop_timer(escape_timer);
  if (busy()) {
    context_.start_timer(call_timer, from_seconds(context_.properties().number("max_wait")));
  } else {
    context_.stop_timer(call_timer);
  }
}

}  // namespace wirefarm::pd601
