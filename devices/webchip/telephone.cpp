#include "devices/webchip/telephone.hpp"

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"
#include "devices/webchip/names.hpp"

namespace wirefarm::webchip {
namespace {

using namespace std::chrono_literals;

// How long each state may last. The pause is ours: it lets the far modem notice that the last
// call is over.
constexpr Duration time_limits[] = {0s, 3s, 30s, 1min};

Duration limit_of(Telephone::State state) { return time_limits[static_cast<std::size_t>(state)]; }

bool uses_modem(const Registers& registers) { return registers.modem() && registers.link(); }

// Without a table the chip answers, whatever the MCU asks for (datasheet 11.2.4).
bool is_caller(const Registers& registers, bool has_table) {
  return uses_modem(registers) && registers.calls() && has_table;
}

}  // namespace

void Telephone::plug(phone::Exchange* exchange) {
  exchange_ = exchange;
  call_wanted_ = false;
  enter(State::idle);
}

void Telephone::follow(const Registers& registers, bool has_table) {
  if (is_off_hook() && !uses_modem(registers)) hang_up("the MCU dropped the link");
  const bool wanted_before = call_wanted_;
  call_wanted_ = exchange_ != nullptr && is_caller(registers, has_table);
  if (call_wanted_ && !wanted_before && state_ == State::idle) dial();
}

void Telephone::call(const Registers& registers, bool has_table) {
  if (exchange_ == nullptr) throw Error(Refusal::precondition, "the chip is not on a phone bus");
  if (!is_caller(registers, has_table)) {
    throw Error(Refusal::precondition,
                "the chip calls only in modem mode, with dial_mode call, link on and a table");
  }
  if (is_off_hook()) throw Error(Refusal::precondition, "the chip is already on a call");
  dial();
}

void Telephone::call_if_free(const Registers& registers) {
  if (exchange_ == nullptr || !uses_modem(registers) || is_off_hook()) return;
  if (state_ == State::idle) return dial();
  call_wanted_ = true;  // After the pause.
}

phone::Ring Telephone::on_ring(const Registers& registers, bool has_table) {
  if (is_off_hook()) return phone::Ring::busy;
  if (!uses_modem(registers) || is_caller(registers, has_table)) return phone::Ring::ignored;
  enter(State::connecting);
  return phone::Ring::answered;
}

void Telephone::on_progress(phone::Progress progress) {
  enter(progress == phone::Progress::answered  ? State::connecting
        : progress == phone::Progress::carrier ? State::online
                                               : State::idle);
}

void Telephone::on_valid_data() {
  if (state_ == State::online) enter(State::online);
}

void Telephone::on_timeout() {
  if (state_ == State::pausing) return call_wanted_ ? dial() : enter(State::idle);
  hang_up(fmt::format("{}{}", state_ == State::online ? "no valid data in " : "no connection in ",
                      format_duration(limit_of(state_))));
}

void Telephone::on_restart() {
  call_wanted_ = false;
  if (!is_off_hook()) return;
  enter(State::pausing);
  exchange_->vanish(chip_);
}

void Telephone::dial() {
  const std::string number = context_.properties().text("server_number");
  context_.note("dial", number);
  enter(State::connecting);
  if (exchange_->dial(chip_, number)) return;
  context_.note("hang_up", "the line is busy");
  enter(State::idle);
}

void Telephone::hang_up(const std::string& reason) {
  context_.note("hang_up", reason);
  enter(State::idle);
  exchange_->hang_up(chip_);
}

void Telephone::enter(State state) {
  state_ = state;
  if (state == State::idle) return context_.stop_timer(timer::call);
  context_.start_timer(timer::call, limit_of(state));
}

}  // namespace wirefarm::webchip
