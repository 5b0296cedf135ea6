#include "server/bridge/relay.hpp"

#include "server/transport/pty.hpp"
#include "server/transport/stream.hpp"
#include "server/transport/telnet.hpp"

namespace wirefarm::bridge {
namespace {

using namespace std::chrono_literals;

// Nothing tells the master of a tcsetattr(), and a client that only listens sends nothing.
constexpr Duration baud_check_interval = 100ms;
constexpr Duration longest_drain = 2s;

class PtyRelay final : public Relay,
                       TransportListener,
                       public Stream::Owner,
                       public ComPortSession::Listener {
 public:
  PtyRelay(Loop& loop, const std::filesystem::path& symlink)
      : loop_(loop),
        directory_(loop, std::nullopt),
        pty_(make_pty(loop, directory_, std::filesystem::absolute(symlink))) {
    pty_->listen();
    pty_->start(*this);
  }

  void connect(Descriptor socket, Loop::Task on_lost) override {
    link_ = std::make_unique<Link>(*this, std::move(socket));
    on_lost_ = std::move(on_lost);
    send_baud();
    send(ComPortSession::request_lines(pty_->connected()));
  }

  void drain(Loop::Task done) override {
    on_lost_ = [this, done] { after(drain_timer_, time_on_line_, done); };
    after(deadline_, longest_drain, std::move(done));
    // By then the loop has seen a client that came and went just now.
    loop_.post([this] {
      draining_ = true;
      link_ ? end_if_drained() : on_lost_();
    });
  }

 private:
  struct Link {
    Link(PtyRelay& relay, Descriptor connected)
        : socket(std::move(connected)),
          stream(relay.loop_, socket.get(), relay, false),
          telnet(relay) {}

    Descriptor socket;
    Stream stream;
    ComPortSession telnet;
    std::optional<std::uint32_t> baud;  // The last one sent.
  };

  // From the PTY. Opening a serial port raises DTR and RTS, and closing it drops them.
  void on_connect(const SocketAddress& /*remote*/) override {
    watch_baud();
    send(ComPortSession::request_lines(true));
  }

  void on_arrival(const Arrival& arrival) override {
    send_baud();
    send(ComPortSession::escape(arrival.bytes));
    note_line_time(arrival.bytes.size());
    if (link_ && !link_->stream.flushed()) pty_->pause_input(true);
  }

  void on_disconnect() override {
    baud_timer_.stop();
    send(ComPortSession::request_lines(false));
    end_if_drained();
  }

  void on_end_of_input() override {}

  // From the farm.
  void on_read(ByteView bytes) override { link_->telnet.receive(bytes); }
  void on_data(ByteView bytes) override {
    if (pty_->find_client()) pty_->send(bytes, nullptr);
  }
  void on_reply(ByteView bytes) override { send(bytes); }
  void on_lines(const GatewayLines& /*lines*/) override {}
  void on_purge(Direction /*direction*/) override {}

  void on_flushed() override {
    pty_->pause_input(false);
    end_if_drained();
  }

  void on_end_of_file() override { on_broken(); }
  void on_broken() override {
    link_.reset();
    pty_->pause_input(false);
    on_lost_();
  }

  void send(ByteView bytes) {
    if (link_) link_->stream.write(bytes);
  }

  void send_baud() {
    const auto baud = pty_->client_line().baud;
    if (link_ && baud && std::exchange(link_->baud, baud) != baud)
      send(ComPortSession::request_baud(*baud));
  }

  void watch_baud() {
    send_baud();
    after(baud_timer_, baud_check_interval, [this] { watch_baud(); });
  }

  // The farm paces input, and forgets what is still on the line when an endpoint is deleted.
  void note_line_time(std::size_t size) {
    constexpr std::uint32_t slow_baud = 1200;
    constexpr int most_bits_per_byte = 12;
    const Time now = loop_.real_clock().now();
    const Duration byte_time =
        Duration(1s) * most_bits_per_byte / pty_->client_line().baud.value_or(slow_baud);
    const Duration left = time_on_line_ - (now - std::exchange(last_input_, now));
    time_on_line_ = std::max(left, Duration::zero()) + byte_time * static_cast<int>(size);
  }

  // The farm answers the end of our input by closing, so we know that it has read everything.
  void end_if_drained() {
    if (draining_ && link_ && !pty_->connected() && link_->stream.flushed())
      shutdown(link_->socket.get(), SHUT_WR);
  }

  void after(Timer& timer, Duration delay, Loop::Task task) {
    timer.start(loop_.real_clock(), loop_.real_clock().now() + delay, std::move(task));
  }

  Loop& loop_;
  PtyDirectory directory_;
  std::unique_ptr<Transport> pty_;
  std::unique_ptr<Link> link_;
  Loop::Task on_lost_;
  Timer baud_timer_;
  Timer drain_timer_;
  Timer deadline_;
  Time last_input_{};
  Duration time_on_line_{};  // As of the last input.
  bool draining_ = false;
};

}  // namespace

std::unique_ptr<Relay> make_relay(Loop& loop, const std::filesystem::path& symlink) {
  return std::make_unique<PtyRelay>(loop, symlink);
}

}  // namespace wirefarm::bridge
