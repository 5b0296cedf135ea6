#include "server/bridge/bridge.hpp"

#include <thread>

#include "devices/core/text.hpp"
#include "server/base/log.hpp"
#include "server/bridge/relay.hpp"
#include "server/bridge/supervisor.hpp"

namespace wirefarm::bridge {
namespace {

constexpr std::chrono::milliseconds redial_interval{100};

class Bridge {
 public:
  explicit Bridge(const Options& options)
      : options_(options),
        supervisor_(loop_, [this](int signal) { on_stop(signal); }),
        dialer_(options.destination) {}

  int run() {
    prefer_system_resolver();
    dial();
    loop_.run();
    if (failure_) throw Error(*failure_);
    return exit_code_;
  }

 private:
  void dial() {
    dialing_ = std::jthread([this](const std::stop_token& stop) {
      try {
        auto connection = std::make_shared<Dialer::Connection>(dialer_.dial(stop));
        loop_.post([this, connection] { on_connected(std::move(*connection)); });
      } catch (const Error& error) {
        loop_.post([this, error] { on_failed(error); });
      }
    });
  }

  void dial_soon() {
    redial_.start_in(loop_.real_clock(), redial_interval, [this] { dial(); });
  }

  // The PTY is made only now, so that its presence means a device that answers.
  void on_connected(Dialer::Connection connection) {
    if (ending_) return;
    const bool first = !relay_;
    try {
      if (first) relay_ = make_relay(loop_, options_.symlink, options_.access);
    } catch (const Error& error) {
      return fail(error);
    }
    log_info(fmt::format("{} is bridged to {} at {}", options_.symlink.string(),
                         connection.endpoint, connection.address));
    last_complaint_.clear();
    relay_->connect(std::move(connection.socket), [this] {
      log_warning("the connection to the farm ended");
      dial_soon();
    });
    if (first && !options_.command.empty())
      supervisor_.run(options_.command, [this](int code) { on_exit(code); });
  }

  // At the start a refusal is the user's mistake. Later the device may be on its way back.
  void on_failed(const Error& error) {
    const bool late = loop_.real_clock().now() >= options_.timeout;
    if (!relay_ && (late || error.refusal() != Refusal::precondition)) return fail(error);
    if (std::exchange(last_complaint_, error.what()) != error.what())
      log_warning("still trying: " + last_complaint_);
    dial_soon();
  }

  void on_stop(int signal) {
    // A command that never ran has not succeeded.
    if (!options_.command.empty()) exit_code_ = exit_code_for_signal(signal);
    if (!relay_ || std::exchange(ending_, true)) return loop_.stop();
    relay_->drain(false, [this] { loop_.stop(); });
  }

  void on_exit(int code) {
    exit_code_ = code;
    ending_ = true;
    relay_->drain(true, [this] { loop_.stop(); });
  }

  void fail(const Error& error) {
    failure_ = error;
    loop_.stop();
  }

  const Options& options_;
  Loop loop_;
  Supervisor supervisor_;
  Dialer dialer_;
  std::unique_ptr<Relay> relay_;
  Timer redial_;
  std::string last_complaint_;
  std::optional<Error> failure_;
  int exit_code_ = 0;
  bool ending_ = false;
  std::jthread dialing_;  // Last, so that it ends before what it uses.
};

}  // namespace

int run(const Options& options) { return Bridge(options).run(); }

}  // namespace wirefarm::bridge
