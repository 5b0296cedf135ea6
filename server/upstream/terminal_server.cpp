#include "server/upstream/terminal_server.hpp"

#include <array>
#include <chrono>

#include <poll.h>
#include <sys/socket.h>

#include "server/transport/com_port_session.hpp"

namespace wirefarm {
namespace {

using std::chrono::milliseconds;

// Not every driver can wait for the modem lines, so they are looked at this often.
constexpr milliseconds look_interval(10);
constexpr milliseconds drain_interval(1);
constexpr milliseconds for_ever(-1);

// Answers that the client has not read. Beyond this its requests wait.
constexpr std::size_t max_output = std::size_t{64} * 1024;

bool would_block() { return errno == EAGAIN || errno == EINTR; }

class TerminalServer final : ComPortSession::Listener {
 public:
  TerminalServer(HostTerminal& terminal, int socket) : terminal_(terminal), socket_(socket) {}

  void run() {
    session_.describe_device(line_, terminal_.lines().value_or(DeviceLines()));
    session_.greet();
    while (!closed_) {
      if (!wait_for(Wanted::request, has_lines_ ? look_interval : for_ever)) continue;
      std::array<std::uint8_t, 4096> input;
      const ssize_t size = read(socket_, input.data(), input.size());
      if (size > 0) session_.receive(ByteView(input).first(size));
      follow_line();
    }
  }

 private:
  enum class Wanted { nothing, request, room };

  // Meanwhile it passes on what the hardware says. Returns whether a request has come.
  bool wait_for(Wanted wanted, milliseconds patience) {
    const auto when = [](bool condition, int event) { return condition ? event : 0; };
    std::array<pollfd, 2> states{{{socket_}, {terminal_.descriptor()}}};
    auto& [client, port] = states;
    client.events =
        static_cast<short>(when(wanted == Wanted::request && output_.size() < max_output, POLLIN) |
                           when(!output_.empty(), POLLOUT));
    port.events =
        static_cast<short>(when(output_.empty(), POLLIN) | when(wanted == Wanted::room, POLLOUT));
    poll(states.data(), states.size(), static_cast<int>(patience.count()));
    closed_ = (client.revents & (POLLHUP | POLLERR)) != 0;
    if ((port.revents & ~POLLOUT) != 0) read_terminal();
    look_at_lines();
    flush();
    return (client.revents & POLLIN) != 0;
  }

  void read_terminal() {
    std::array<std::uint8_t, 4096> input;
    const ssize_t size = read(terminal_.descriptor(), input.data(), input.size());
    if (size > 0) return append(output_, Telnet::escape(ByteView(input).first(size)));
    if (size == 0 || !would_block()) throw Error("the port has gone");
  }

  void look_at_lines() {
    const auto now = std::chrono::steady_clock::now();
    if (!has_lines_ || now < next_look_) return;
    next_look_ = now + look_interval;
    if (const auto lines = terminal_.lines()) session_.describe_device(line_, *lines);
  }

  void flush() {
    if (output_.empty()) return;
    const ssize_t sent = send(socket_, output_.data(), output_.size(), MSG_NOSIGNAL);
    if (sent > 0) output_.erase(output_.begin(), output_.begin() + sent);
  }

  // What was written before a change leaves before it, unless flow control may be holding it.
  void drain() {
    while (!closed_ && !line_.hardware_flow && terminal_.has_unsent())
      wait_for(Wanted::nothing, drain_interval);
  }

  void follow_line() {
    if (closed_ || session_.client_line() == applied_) return;
    applied_ = session_.client_line();
    drain();
    line_ = applied_.over(line_);
    if (!closed_) terminal_.set_line(line_);
  }

  void on_data(ByteView bytes) override {
    follow_line();
    while (!closed_) {
      const ssize_t written = write(terminal_.descriptor(), bytes.data(), bytes.size());
      if (written < 0 && !would_block()) throw Error("the port has gone");
      if (written > 0) bytes = bytes.subspan(written);
      if (bytes.empty()) return;
      wait_for(Wanted::room, look_interval);
    }
  }

  void on_lines(const GatewayLines& lines) override {
    follow_line();
    drain();
    terminal_.set_lines(lines);
  }

  void on_reply(ByteView bytes) override { append(output_, bytes); }
  void on_purge(Direction /*direction*/) override {}  // A proxy never asks for one.

  HostTerminal& terminal_;
  int socket_;
  ComPortSession session_{*this};
  LineSettings line_ = terminal_.line();
  ClientLine applied_;
  bool has_lines_ = terminal_.lines().has_value();
  std::chrono::steady_clock::time_point next_look_;
  Bytes output_;
  bool closed_ = false;
};

}  // namespace

void serve_terminal(HostTerminal& terminal, const Descriptor& socket) {
  TerminalServer(terminal, socket.get()).run();
}

}  // namespace wirefarm
