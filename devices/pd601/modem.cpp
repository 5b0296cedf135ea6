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

// On a bus, hanging up and dialling may each be over at once.
Progress Modem::connect() {
  if (!failed_ && !busy() && !has_wanted_call()) {
    awaited_ = true;
    if (on_line()) hang_up();
    if (!busy()) dial();
  }
  awaited_ = !failed_ && busy();
  if (std::exchange(failed_, false)) return Progress::failed;
  return awaited_ ? Progress::waiting : Progress::ready;
}

bool Modem::has_wanted_call() const {
  const std::string& wanted = context_.properties().text("phone_number");
  return wanted.empty() || (call_ == Call::connected && wanted == number_);
}

void Modem::reset() {
  abandon();
  if (call_ == Call::dialling) leave_exchange();
  enter(Call::idle);
}

void Modem::follow_lines(bool dtr) {
  dtr_ = dtr;
  if (!dtr && off_hook_) {
    leave_exchange();
    on_progress(phone::Progress::ended);
  }
  follow_carrier(context_.properties().boolean("dcd"));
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
    fail(fmt::format("still {} after MaxWait", call_ == Call::dialling ? "dialling" : "on-line"));
  }
}

void Modem::on_escape_timer() {
  say(hangup_steps.at(hangup_steps_taken_++));
  if (hangup_steps_taken_ < hangup_steps.size()) context_.start_timer(escape_timer, guard_time);
}

void Modem::plug(phone::Exchange* exchange, phone::Subscriber& module) {
  exchange_ = exchange;
  module_ = &module;
  on_progress(phone::Progress::ended);
}

// The modem answers by itself, whatever the channel's mode.
phone::Ring Modem::on_ring() {
  if (off_hook_) return phone::Ring::busy;
  off_hook_ = dtr_;
  return dtr_ ? phone::Ring::answered : phone::Ring::ignored;
}

void Modem::on_progress(phone::Progress progress) {
  off_hook_ = progress != phone::Progress::ended;
  if (!off_hook_ && call_ == Call::dialling) fail("NO CARRIER");
  context_.set("dcd", progress == phone::Progress::carrier);
  follow_carrier(progress == phone::Progress::carrier);
}

void Modem::leave_exchange() {
  if (std::exchange(off_hook_, false)) exchange_->hang_up(*module_);
}

void Modem::dial() {
  if (context_.fault("failed_call") != nullptr) return fail("the call failed, by a fault");
  number_ = context_.properties().text("phone_number");
  enter(Call::dialling);
  if (exchange_ == nullptr) return say(fmt::format("ATD{}\r", number_));
  if (!dtr_) return fail("DTR is inactive");
  context_.note("dial", printable(number_));
  leave_exchange();  // It may be answering a call.
  off_hook_ = true;
  if (!exchange_->dial(*module_, number_)) fail("BUSY");
}

void Modem::establish() {
  errors_.clear(ChError::modem_connect);
  enter(Call::connected);
  const Duration delay = from_seconds(context_.properties().number("hangup_delay"));
  if (delay != Duration::zero()) context_.start_timer(call_timer, delay);
}

void Modem::hang_up() {
  if (exchange_ != nullptr) {
    leave_exchange();
    enter(Call::idle);
    return on_progress(phone::Progress::ended);
  }
  enter(Call::hanging_up);
  hangup_steps_taken_ = 0;
  context_.start_timer(escape_timer, guard_time);
}

void Modem::fail(std::string_view cause) {
  errors_.raise(ChError::modem_connect, fmt::format("MODEM connect error: {}", cause));
  failed_ = std::exchange(awaited_, false);
  leave_exchange();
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
