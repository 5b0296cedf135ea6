#include "server/bridge/bridge.hpp"

#include <algorithm>
#include <list>

#include "devices/core/text.hpp"
#include "server/base/log.hpp"
#include "server/bridge/interceptor.hpp"
#include "server/bridge/privileges.hpp"
#include "server/bridge/serial_port.hpp"
#include "server/bridge/supervisor.hpp"

namespace wirefarm::bridge {
namespace {

class Bridge final : Connector::Owner {
 public:
  explicit Bridge(const Options& options)
      : options_(options), supervisor_(loop_, [this](int signal) { on_stop(signal); }) {}

  int run() {
    prefer_system_resolver();
    for (const PortOptions& port : options_.ports)
      connectors_.emplace_back(loop_, port, static_cast<Owner&>(*this));
    loop_.run();
    if (failure_) throw Error(*failure_);
    return exit_code_;
  }

 private:
  void on_first_connection() override {
    if (options_.command.empty() || !std::ranges::all_of(connectors_, &Connector::has_connected))
      return;
    intercept();
    int process = 0;
    const auto start = [&] { process = supervisor_.start(options_.command); };
    interceptor_ ? interceptor_->run_filtered(start) : start();
    supervisor_.await_exit([this](int code) { on_exit(code); });
    try {
      if (process != 0) options_.on_started(process);
    } catch (const Error& error) {
      log_error(error.what());
    }
  }

  void intercept() {
    if (options_.ioctls == Options::Ioctls::never) return;
    try {
      if (options_.ioctls == Options::Ioctls::unless_privileged) {
        if (const auto program = privileged_program_in(options_.command)) {
          throw Error(quote(*program) +
                      " would gain no privileges under the bridge's filter. "
                      "--ioctls on uses it all the same");
        }
      }
      interceptor_.emplace(loop_, SerialPort::requests(), [this](CallPointer call) {
        for (const auto& port : ports_) {
          if (call) port->offer(call);
        }
      });
    } catch (const Error& error) {
      return log_warning(fmt::format(
          "the command gets a plain PTY, without modem lines or parity: {}", error.what()));
    }
    for (Connector& each : connectors_) ports_.push_back(make_serial_port(loop_, each.relay()));
  }

  void on_stop(int signal) {
    // A command that never ran has not succeeded.
    if (!options_.command.empty()) exit_code_ = exit_code_for_signal(signal);
    open_ports_ ? loop_.stop() : close(false);
  }

  void on_exit(int code) {
    exit_code_ = code;
    close(true);
  }

  void close(bool patient) {
    open_ports_ = connectors_.size();
    for (Connector& each : connectors_) {
      each.close(patient, [this] {
        if (--*open_ports_ == 0) loop_.stop();
      });
    }
  }

  void on_failure(const Error& error) override {
    failure_ = error;
    loop_.stop();
  }

  const Options& options_;
  Loop loop_;
  Supervisor supervisor_;
  std::list<Connector> connectors_;
  std::optional<Interceptor> interceptor_;
  std::vector<std::unique_ptr<SerialPort>> ports_;  // They hold calls, so they end first.
  std::optional<std::size_t> open_ports_;           // Once they are closing.
  std::optional<Error> failure_;
  int exit_code_ = 0;
};

}  // namespace

int run(const Options& options) {
  std::vector<std::string> hidden;
  for (const PortOptions& port : options.ports) {
    if (!port.adapter) continue;
    hidden.push_back(port.adapter->name);
    hidden.push_back(*port.path.lexically_relative("/dev").begin());
  }
  if (!hidden.empty()) enter_private_dev(hidden);
  return Bridge(options).run();
}

}  // namespace wirefarm::bridge
