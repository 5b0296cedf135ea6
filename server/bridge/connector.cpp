#include "server/bridge/connector.hpp"

#include "devices/core/text.hpp"
#include "server/base/log.hpp"

namespace wirefarm::bridge {
namespace {

constexpr std::chrono::milliseconds redial_interval{100};

std::unique_ptr<PtyDirectory> directory_for(Loop& loop, const PortOptions& options) {
  return options.adapter ? make_usb_directory(loop, options.access, *options.adapter)
                         : std::make_unique<PtyDirectory>(loop, std::nullopt, options.access);
}

}  // namespace

Connector::Connector(Loop& loop, const PortOptions& options, Owner& owner)
    : loop_(loop),
      options_(options),
      owner_(owner),
      dialer_(options.destination),
      relay_(loop, directory_for(loop, options), std::filesystem::absolute(options.path)) {
  dial();
}

void Connector::close(bool patient, Loop::Task done) {
  is_closing_ = true;
  relay_.close(patient, std::move(done));
}

void Connector::dial() {
  dialing_ = std::jthread([this](const std::stop_token& stop) {
    try {
      auto connection = std::make_shared<Dialer::Connection>(dialer_.dial(stop));
      loop_.post([this, connection] { on_connected(std::move(*connection)); });
    } catch (const Error& error) {
      loop_.post([this, error] { on_failed(error); });
    }
  });
}

void Connector::dial_soon() {
  redial_.start_in(loop_.real_clock(), redial_interval, [this] { dial(); });
}

// The PTY is made only now, so that its presence means a device that answers.
void Connector::on_connected(Dialer::Connection connection) {
  if (is_closing_) return;
  try {
    relay_.connect(std::move(connection.socket), [this] {
      log_warning("the connection to the farm ended");
      if (options_.unplugs) relay_.unplug();
      dial_soon();
    });
  } catch (const Error& error) {
    return has_connected_ ? on_failed(error) : owner_.on_failure(error);
  }
  log_info(fmt::format("{} is bridged to {} at {}", options_.path.string(), connection.endpoint,
                       connection.address));
  last_complaint_.clear();
  if (!std::exchange(has_connected_, true)) owner_.on_first_connection();
}

// At the start a refusal is the user's mistake. Later the device may be on its way back.
void Connector::on_failed(const Error& error) {
  if (is_closing_) return;
  const bool late = loop_.real_clock().now() >= options_.timeout;
  if (!has_connected_ && (late || error.refusal() != Refusal::precondition))
    return owner_.on_failure(error);
  if (std::exchange(last_complaint_, error.what()) != error.what())
    log_warning("still trying: " + last_complaint_);
  dial_soon();
}

}  // namespace wirefarm::bridge
