#include "server/bridge/relay.hpp"

#include <sys/ioctl.h>

#include "devices/core/text.hpp"
#include "server/base/log.hpp"

namespace wirefarm::bridge {
namespace {

using namespace std::chrono_literals;

// Nothing tells the master of a tcsetattr(), and a client that only listens sends nothing.
constexpr Duration check_interval = 100ms;

// How long closing waits for the line once the farm has everything, and for a farm that takes
// nothing. The second is what Linux gives the close of a serial port.
constexpr Duration line_wait = 2s;
constexpr Duration closing_wait = 30s;

// For those of a command's children that still have the PTY open.
constexpr Duration grace_for_children = 2s;

// With so many bytes waiting for the line, the client waits too, and with the second, even an ioctl
// fetches no more. Both are well within what the farm reads ahead, so commands never queue there.
constexpr std::size_t window = std::size_t{8} * 1024;
constexpr std::size_t widest_window = std::size_t{32} * 1024;
constexpr std::size_t plain_window = std::size_t{256} * 1024;  // Where there are no ioctls.

}  // namespace

Relay::Relay(Loop& loop, std::unique_ptr<PtyDirectory> directory, std::string name)
    : loop_(loop),
      directory_(std::move(directory)),
      pty_(make_pty(loop, *directory_, std::move(name))) {
  pty_->start(*this);
}

void Relay::connect(Descriptor socket, Loop::Task on_lost) {
  pty_->listen();
  link_ = std::make_unique<FarmLink>(loop_, std::move(socket), static_cast<Owner&>(*this));
  on_lost_ = std::move(on_lost);
  report_loss();
  send_line();
  link_->port().set_lines(lines_);
}

void Relay::unplug() {
  pty_->stop_listening();
  if (Terminal* terminal = pty_->present_terminal()) terminal->restore_defaults();
  pty_->hang_up(Transport::HangUp::at_once);
  settings_ = {};
  lines_ = {.dtr = false, .rts = false};
  totals_ = {};
  if (observer_ != nullptr) observer_->on_unplugged();
}

void Relay::close(bool patient, Loop::Task done) {
  patient_ = patient;
  on_lost_ = [this, done = std::move(done)] {
    report_loss();
    done();
  };
  pty_->fetch_input();
  closing_ = true;
  if (!link_) return std::exchange(on_lost_, {})();
  if (!pty_->connected()) return begin_closing();
  closing_timer_.start_in(loop_.real_clock(), patient ? grace_for_children : Duration(), [this] {
    pty_->fetch_input();
    pty_->stop_listening();
    pty_->hang_up(Transport::HangUp::at_once);
  });
}

void Relay::catch_up() {
  if (pty_->find_client() && (!link_ || link_->unsent() < widest_window)) pty_->fetch_input();
}

void Relay::configure(const PortSettings& settings) {
  settings_ = settings;
  send_line();
}

void Relay::set_lines(const GatewayLines& lines) {
  lines_ = lines;
  if (link_) link_->port().set_lines(lines);
}

std::size_t Relay::unsent() const {
  int in_pty = 0;
  if (const Terminal* terminal = pty_->present_terminal(); terminal && terminal->has_input())
    ioctl(terminal->master(), FIONREAD, &in_pty);
  return in_pty + (link_ ? link_->unsent() : 0);
}

void Relay::follow_line() {
  if (link_) link_->follow_line(LineSettings{line().baud.value_or(9600)}.byte_time());
}

void Relay::discard_unsent() {
  if (const Terminal* terminal = pty_->present_terminal())
    read_available(terminal->master(), Terminal::max_held);
  if (!link_) return;
  link_->port().purge_unsent();
  link_->ask();
}

void Relay::on_connect(const SocketAddress& /*remote*/) {
  watch_line();
  if (settings_.opening_raises_lines) set_lines({});
}

void Relay::on_arrival(const Arrival& arrival) {
  send_line();
  totals_.sent += arrival.bytes.size();
  if (link_ && arrival.shared_with_next && settings_.closing_drops_lines)
    link_->port().sign(com_port::shared_data);
  if (!link_ || !link_->send(as_characters(arrival.bytes))) lost_ += arrival.bytes.size();
  pace_client();
}

// Where the lines stay up, the device cannot tell that the port has changed hands.
void Relay::on_disconnect() {
  line_timer_.stop();
  if (link_ && settings_.closing_drops_lines) {
    link_->port().sign(com_port::next_client);
    handover_ = link_->ask();
  }
  set_lines({.dtr = lines_.dtr && !settings_.closing_drops_lines,
             .rts = lines_.rts && !settings_.closing_drops_lines});
  if (observer_ != nullptr) observer_->on_closed();
  if (closing_) begin_closing();
}

void Relay::on_lost(Direction /*direction*/, std::size_t bytes, std::string_view /*why*/) {
  unread_ += bytes;
  report_loss();
}

void Relay::on_output(ByteView bytes) {
  if (!pty_->find_client() || !handover_.expired()) return;
  totals_.received += bytes.size();
  pty_->send(as_characters(bytes), nullptr) ? report_loss() : void(unread_ += bytes.size());
}

void Relay::on_device_lines(const DeviceLines& lines) {
  const DeviceLines before = std::exchange(device_lines_, lines);
  if (observer_ != nullptr) observer_->on_device_lines(before, lines);
}

void Relay::on_progress() {
  pace_client();
  if (observer_ != nullptr) observer_->on_progress();
}

void Relay::on_link_ended() {
  // At our end of input the farm plays out what it has. Otherwise that is lost too.
  lost_ += closing_ ? std::min(link_->undelivered(), link_->unsent()) : link_->unsent();
  link_.reset();
  on_device_lines(no_cable);
  on_progress();
  if (on_lost_) std::exchange(on_lost_, {})();
}

ClientLine Relay::line() const {
  ClientLine line = settings_.format;
  line.baud = pty_->client_line().baud;
  if (line.baud == PortSettings().rate_for_38400) line.baud = settings_.rate_for_38400;
  return line;
}

// A UART with fewer than eight data bits does not carry the upper ones.
Bytes Relay::as_characters(ByteView bytes) const {
  Bytes characters = to_bytes(bytes);
  const auto mask = static_cast<std::uint8_t>((1U << settings_.format.data_bits.value_or(8)) - 1);
  for (std::uint8_t& each : characters) each &= mask;
  return characters;
}

void Relay::send_line() {
  if (link_) link_->port().set_line(line());
}

void Relay::watch_line() {
  send_line();
  if (link_ && link_->unsent() > 0) follow_line();  // So that a loss can be counted.
  line_timer_.start_in(loop_.real_clock(), check_interval, [this] { watch_line(); });
}

void Relay::pace_client() {
  const bool is_full = link_ && link_->unsent() >= (observer_ != nullptr ? window : plain_window);
  pty_->pause_input(is_full);
  if (is_full) follow_line();
}

void Relay::report_loss() {
  if (lost_ > 0)
    log_warning(fmt::format("up to {} bytes did not reach the device", std::exchange(lost_, 0)));
  if (unread_ > 0) log_warning(fmt::format("{} bytes were lost unread", std::exchange(unread_, 0)));
}

void Relay::begin_closing() {
  if (!link_) return;
  link_->end();
  watch_closing(SIZE_MAX, {});
}

void Relay::watch_closing(std::size_t undelivered_before, Duration stalled) {
  if (!link_) return;
  const std::size_t undelivered = link_->undelivered();
  stalled = undelivered == undelivered_before || !patient_ ? stalled + check_interval : Duration();
  if (stalled >= (undelivered == 0 || !patient_ ? line_wait : closing_wait)) return on_link_ended();
  closing_timer_.start_in(loop_.real_clock(), check_interval,
                          [=, this] { watch_closing(undelivered, stalled); });
}

}  // namespace wirefarm::bridge
