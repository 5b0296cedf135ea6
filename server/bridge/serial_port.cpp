#include "server/bridge/serial_port.hpp"

#include <algorithm>

#include <sys/ioctl.h>

#include "server/bridge/uart_state.hpp"
#include "server/bridge/waiting_calls.hpp"

namespace wirefarm::bridge {
namespace {

using namespace std::chrono_literals;

// A real port never waits to set or read a line, so a farm that has hung must not hold one up.
constexpr Duration patience_for_farm = 1s;

constexpr Duration usual_break = 250ms;

class Driver final : public SerialPort, Relay::Observer {
 public:
  struct Request {
    unsigned number;
    void (Driver::*handle)(CallPointer call);
  };
  static const std::vector<Request> table;

  Driver(Loop& loop, Relay& relay) : loop_(loop), relay_(relay), waiting_(loop) {
    relay_.observe(this);
  }
  ~Driver() override { relay_.observe(nullptr); }

  void offer(CallPointer& call) override {
    // An open needs only that we have seen the last close, which frees an exclusive port.
    if (!call->is_ioctl()) return void(relay_.pty().find_client());
    const auto is_ours = [&] { return terminal() && call->is_on(terminal()->slave_path()); };
    const auto request = std::ranges::find(table, call->request(), &Request::number);
    if (request == table.end() || !is_ours()) return;
    relay_.catch_up();
    if (terminal() != nullptr) (this->*request->handle)(std::move(call));
  }

 private:
  using Step = WaitingCalls::Step;

  Terminal* terminal() { return relay_.pty().present_terminal(); }
  Time now() { return loop_.real_clock().now(); }
  static void succeed(CallPointer call) { call->answer(); }

  // Waiting

  void once_farm_knows(CallPointer call, Step then) {
    const auto is_ready = [this, question = relay_.ask(), end = now() + patience_for_farm] {
      return question.expired() || now() >= end;
    };
    waiting_.add(std::move(call), WaitingCalls::uninterruptible, is_ready, std::move(then));
  }

  void once_drained(CallPointer call, int on_signal, Step then) {
    const auto is_ready = [this] {
      relay_.catch_up();
      if (relay_.unsent() == 0) return true;
      relay_.follow_line();
      return false;
    };
    waiting_.add(std::move(call), on_signal, is_ready, std::move(then));
  }

  // Settings

  template <class Termios, unsigned Get>
  void get_settings(CallPointer call) {
    Termios settings{};
    ioctl(terminal()->master(), Get, &settings);
    call->give(state_.complete(settings));
  }

  // The call then goes on to the kernel, which flushes and does job control in the caller's name.
  template <class Termios, unsigned Set>
  void set_settings(CallPointer call) {
    const auto settings = call->take<Termios>();
    if (!settings || terminal() == nullptr) return;
    if (call->request() == TCSETSF || call->request() == TCSETSF2) relay_.pty().discard_output();
    ioctl(terminal()->master(), Set, &*settings);
    const auto level = state_.set_flags(settings->c_cflag, settings->c_iflag);
    relay_.configure(state_.settings());
    if (level) drive(*level, *level);
  }

  template <class Termios, unsigned Set>
  void drain_and_set(CallPointer call) {
    once_drained(std::move(call), Call::restart,
                 std::bind_front(&Driver::set_settings<Termios, Set>, this));
  }

  void get_local(CallPointer call) { call->give(state_.is_local() ? 1 : 0); }
  void set_local(CallPointer call) {
    if (const auto local = call->take<int>()) state_.set_local(*local != 0);
  }

  void get_description(CallPointer call) { call->give(state_.description()); }
  void set_description(CallPointer call) {
    const auto wanted = call->take<serial_struct>();
    if (!wanted) return;
    call->answer(state_.describe(*wanted, call->is_by_administrator()));
    relay_.configure(state_.settings());
  }

  void get_rs485(CallPointer call) { call->give(state_.rs485()); }
  void set_rs485(CallPointer call) {
    const auto wanted = call->take<serial_rs485>();
    if (!wanted) return;
    const int error = state_.set_rs485(*wanted);
    error != 0 ? call->answer(error) : call->give(state_.rs485());
  }

  // Modem lines

  void drive(bool dtr, bool rts) {
    GatewayLines lines = relay_.lines();
    lines.dtr = dtr;
    if (!state_.drives_rts()) lines.rts = rts;
    relay_.set_lines(lines);
  }

  int line_bits() const {
    const auto [cts, dsr, dcd, ri] = relay_.device_lines();
    return (relay_.lines().dtr ? TIOCM_DTR : 0) | (relay_.lines().rts ? TIOCM_RTS : 0) |
           (cts ? TIOCM_CTS : 0) | (dsr ? TIOCM_DSR : 0) | (dcd ? TIOCM_CD : 0) |
           (ri ? TIOCM_RI : 0);
  }

  void get_lines(CallPointer call) {
    once_farm_knows(std::move(call), [this](CallPointer call) { call->give(line_bits()); });
  }

  void set_lines(CallPointer call) {
    const auto given = call->take<int>();
    if (!given) return;
    const int bits = call->request() == TIOCMBIS   ? line_bits() | *given
                     : call->request() == TIOCMBIC ? line_bits() & ~*given
                                                   : *given;
    drive((bits & TIOCM_DTR) != 0, (bits & TIOCM_RTS) != 0);
    once_farm_knows(std::move(call), succeed);
  }

  void await_lines(CallPointer call) {
    const auto changes = [this, mask = call->argument()] {
      const auto count = [mask](unsigned line, int number) { return (mask & line) ? number : 0; };
      return count(TIOCM_CTS, counts_.cts) + count(TIOCM_DSR, counts_.dsr) +
             count(TIOCM_CD, counts_.dcd) + count(TIOCM_RI, counts_.rng);
    };
    waiting_.add(
        std::move(call), Call::restart,
        [changes, before = changes()] { return changes() != before; }, succeed);
  }

  void get_counts(CallPointer call) {
    once_farm_knows(std::move(call), [this](CallPointer call) {
      counts_.tx =
          static_cast<int>(relay_.totals().sent - std::min(relay_.totals().sent, relay_.unsent()));
      counts_.rx = static_cast<int>(relay_.totals().received);
      call->give(counts_);
    });
  }

  // Break

  void set_break(bool on) {
    GatewayLines lines = relay_.lines();
    lines.sending_break = on;
    relay_.set_lines(lines);
  }

  void begin_break(CallPointer call) {
    once_drained(std::move(call), EINTR, [this](CallPointer call) {
      set_break(true);
      once_farm_knows(std::move(call), succeed);
    });
  }

  void end_break(CallPointer call) {
    set_break(false);
    once_farm_knows(std::move(call), succeed);
  }

  // tcdrain() is a TCSBRK with an argument. That of TCSBRKP is in tenths of a second.
  void drain_or_send_break(CallPointer call) {
    const auto tenths = static_cast<std::uint16_t>(call->argument());
    if (call->request() == TCSBRK && call->argument() != 0)
      return once_drained(std::move(call), EINTR, succeed);
    once_drained(std::move(call), EINTR, [this, tenths](CallPointer call) {
      set_break(true);
      // It ends however the call does.
      const std::shared_ptr<void> ending(nullptr, [this](void* /*nothing*/) { set_break(false); });
      const Time end = now() + (tenths > 0 ? tenths * 100ms : usual_break);
      waiting_.add(
          std::move(call), EINTR, [this, ending, end] { return now() >= end; },
          std::bind_front(&Driver::end_break, this));
    });
  }

  // Queues

  void count_unsent(CallPointer call) {
    once_farm_knows(std::move(call), [this](CallPointer call) {
      const auto unsent = static_cast<int>(relay_.unsent());
      call->give(call->request() == TIOCOUTQ ? unsent : unsent == 0 ? TIOCSER_TEMT : 0);
    });
  }

  // The kernel then flushes the PTY itself. What a UART's FIFO holds is as good as sent.
  void flush(CallPointer call) {
    const std::uint64_t queue = call->argument();
    const auto finish = [this, queue](CallPointer /*call*/) {
      if (queue == TCIFLUSH || queue == TCIOFLUSH) relay_.pty().discard_output();
      const bool is_stopped = state_.settings().format.hardware_flow && !relay_.device_lines().cts;
      if (queue != TCIFLUSH && relay_.unsent() > (is_stopped ? 0 : UartState::fifo_size))
        relay_.discard_unsent();
    };
    if (queue > TCIOFLUSH) return;
    queue == TCIFLUSH || relay_.unsent() == 0 ? finish(std::move(call))
                                              : once_farm_knows(std::move(call), finish);
  }

  // Relay::Observer. A 16550 counts only the end of a ring.
  void on_device_lines(const DeviceLines& before, const DeviceLines& now) override {
    counts_.cts += before.cts != now.cts ? 1 : 0;
    counts_.dsr += before.dsr != now.dsr ? 1 : 0;
    counts_.dcd += before.dcd != now.dcd ? 1 : 0;
    counts_.rng += before.ri && !now.ri ? 1 : 0;
    waiting_.review();
    if (before.dcd && !now.dcd && !state_.is_local() && relay_.is_connected() &&
        relay_.pty().find_client())
      relay_.pty().hang_up(Transport::HangUp::after_output);
  }

  void on_progress() override { waiting_.review(); }
  void on_closed() override { waiting_.fail_all(EIO); }
  void on_unplugged() override {
    state_ = {};
    counts_ = {};
  }

  Loop& loop_;
  Relay& relay_;
  UartState state_;
  serial_icounter_struct counts_{};
  WaitingCalls waiting_;
};

const std::vector<Driver::Request> Driver::table{
    {TCGETS, &Driver::get_settings<termios, TCGETS>},
    {TCSETS, &Driver::set_settings<termios, TCSETS>},
    {TCSETSW, &Driver::drain_and_set<termios, TCSETS>},
    {TCSETSF, &Driver::drain_and_set<termios, TCSETS>},
    {TCGETS2, &Driver::get_settings<termios2, TCGETS2>},
    {TCSETS2, &Driver::set_settings<termios2, TCSETS2>},
    {TCSETSW2, &Driver::drain_and_set<termios2, TCSETS2>},
    {TCSETSF2, &Driver::drain_and_set<termios2, TCSETS2>},
    {TIOCGSOFTCAR, &Driver::get_local},
    {TIOCSSOFTCAR, &Driver::set_local},
    {TIOCGSERIAL, &Driver::get_description},
    {TIOCSSERIAL, &Driver::set_description},
    {TIOCGRS485, &Driver::get_rs485},
    {TIOCSRS485, &Driver::set_rs485},
    {TIOCMGET, &Driver::get_lines},
    {TIOCMSET, &Driver::set_lines},
    {TIOCMBIS, &Driver::set_lines},
    {TIOCMBIC, &Driver::set_lines},
    {TIOCMIWAIT, &Driver::await_lines},
    {TIOCGICOUNT, &Driver::get_counts},
    {TIOCSBRK, &Driver::begin_break},
    {TIOCCBRK, &Driver::end_break},
    {TCSBRK, &Driver::drain_or_send_break},
    {TCSBRKP, &Driver::drain_or_send_break},
    {TIOCOUTQ, &Driver::count_unsent},
    {TIOCSERGETLSR, &Driver::count_unsent},
    {TCFLSH, &Driver::flush},
};

}  // namespace

std::vector<unsigned> SerialPort::requests() {
  std::vector<unsigned> numbers;
  for (const Driver::Request& request : Driver::table) numbers.push_back(request.number);
  return numbers;
}

std::unique_ptr<SerialPort> make_serial_port(Loop& loop, Relay& relay) {
  return std::make_unique<Driver>(loop, relay);
}

}  // namespace wirefarm::bridge
