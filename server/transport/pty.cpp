#include <sys/inotify.h>

#include "server/base/log.hpp"
#include "server/transport/external.hpp"
#include "server/transport/stream.hpp"
#include "server/transport/visitors.hpp"

namespace wirefarm {
namespace {

// Long enough that a client which reopens the port at once has done so.
constexpr Duration idle_time = std::chrono::milliseconds(20);

// Long enough for a write that has begun to end, even on a busy host.
constexpr Duration write_time = std::chrono::milliseconds(200);

// How long a client has to read a device's last words.
constexpr std::chrono::seconds reading_time(2);

class PtyTransport final : public Pty, public Stream::Owner, Deferred {
 public:
  PtyTransport(Loop& loop, PtyDirectory& directory, std::string name)
      : loop_(loop), directory_(directory), name_(std::move(name)), setup_{directory.access()} {}

  ~PtyTransport() override {
    loop_.cancel(*this);
    stop_listening();
    stream_.reset();
  }

  void start(TransportListener& listener) override {
    listener_ = &listener;
    find_client();
  }

  void stop_listening() override {
    if (std::exchange(linked_, false)) directory_.unlink(name_, terminal().slave_path());
  }

  void listen() override {
    if (linked_) return;
    if (!line_) line_ = std::make_unique<Line>(*this);
    directory_.link(name_, terminal().slave_path());
    linked_ = true;
  }

  bool listening() const override { return linked_; }
  std::string url() const override { return "pty://" + directory_.path_of(name_).string(); }
  bool connected() const override { return stream_ != nullptr; }

  Terminal* present_terminal() override { return line_ ? &line_->terminal : nullptr; }

  bool find_client() override {
    if (!busy_) {
      directory_.read_events();
      settle();
    }
    return connected();
  }

  bool send(ByteView bytes, const Peer* /*to*/) override {
    return !stream_ || stream_->write(bytes);
  }

  std::size_t discard_output() override { return stream_ ? stream_->discard_output() : 0; }
  std::size_t waiting_output() const override { return stream_ ? stream_->unsent() : 0; }

  void pause_input(bool paused) override {
    paused_ = paused;
    if (stream_) stream_->pause(paused);
  }

  void fetch_input() override {
    if (!find_client()) return;
    end_doubt(false);
    const Bytes bytes = read_available(terminal().master(), Terminal::max_held);
    if (!bytes.empty()) listener_->on_arrival({.bytes = bytes, .in_bulk = true});
  }

  void start_over() override {
    if (!line_) return;
    if (line_->was_used) terminal().discard_output(visit());
    recount();
    if (!stream_ && !terminal().has_client()) terminal().restore_defaults();
  }

  // A PTY keeps neither parity nor data bits.
  ClientLine client_line() const override {
    return {.baud = stream_ && !rate_unknown_ ? line_->terminal.baud() : std::nullopt};
  }

  // The only way to hang up on a PTY's client is to close the master and make another.
  void hang_up(HangUp manner) override {
    if (manner == HangUp::after_output && connected()) return hang_up_once_read(reading_time);
    const bool was_linked = linked_;
    const bool was_connected = connected();
    if (was_connected) {
      listener_->on_lost(Direction::from_device, terminal().discard_output(terminal().open_slave()),
                         "the connection was cut");
    }
    stop_listening();  // First, because the number is reused at once.
    if (line_) setup_ = terminal().setup();
    stream_.reset();
    line_.reset();
    try {
      if (was_linked) listen();
    } catch (const Error& error) {
      log_error(url() + " is gone: " + error.what());
    }
    if (was_connected) listener_->on_disconnect();
  }

 private:
  struct Line {
    explicit Line(PtyTransport& owner)
        : terminal(owner.setup_),
          directory(owner.directory_),
          watch(directory.watch(terminal.slave_path(),
                                std::bind_front(&PtyTransport::on_event, &owner))) {}
    Line(const Line&) = delete;
    ~Line() { directory.unwatch(watch); }

    Terminal terminal;
    PtyDirectory& directory;
    int watch;
    Visitors visitors;
    Timer idle;
    Bytes doubtful;  // See end_doubt().
    Timer doubt;
    std::unique_ptr<Timer> parting;
    bool was_used = false;
  };

  Terminal& terminal() { return line_->terminal; }
  Visitors& visitors() { return line_->visitors; }

  // This may come in the middle of another PTY's work, so it only takes note.
  void on_event(std::uint32_t event) {
    visitors().note(event);
    if ((event & IN_Q_OVERFLOW) != 0) visitors().correct(terminal().has_client());
    if (!stream_ || visitors().has_left() || !line_->doubtful.empty()) loop_.defer(*this);
  }

  void settle() override {
    if (listener_ == nullptr || !line_) return;
    if (visitors().has_left()) return hand_over({});
    if (!line_->doubtful.empty() && visitors().wrote()) end_doubt(!terminal().has_input());
    if (!stream_ && (visitors().present() || terminal().has_input())) attach();
  }

  void attach() {
    line_->was_used = true;
    stream_ = std::make_unique<Stream>(loop_, terminal().master(), *this, paused_);
    listener_->on_connect({});
  }

  // The last client has left. What it wrote is taken in as its own, even if the next is here.
  void hand_over(Bytes input) {
    end_doubt(false);
    busy_ = true;
    append(input, read_available(terminal().master(), Terminal::max_held));
    directory_.read_events();
    const Visitors::Handover handover = visitors().take_handover();
    const bool is_the_leavers = handover.leaver_wrote || !handover.next_is_here;
    if (is_the_leavers && !input.empty() && handover.next_is_here && !handover.next_wrote) {
      line_->doubtful = input;
      line_->doubt.start_in(loop_.real_clock(), write_time, [this] { end_doubt(false); });
    } else if (is_the_leavers && !input.empty()) {
      if (!stream_) attach();
      rate_unknown_ = handover.next_is_here && terminal().baud() != terminal().baud_last_seen();
      const bool shared = handover.next_wrote && !terminal().has_input();
      listener_->on_arrival({.bytes = input, .in_bulk = true, .shared_with_next = shared});
      rate_unknown_ = false;
    }
    see_off(handover.next_is_here);
    if (line_) recount();
    if (line_ && handover.next_is_here) {
      attach();
      if (handover.next_wrote) terminal().stay_openable();
      if (!is_the_leavers && !input.empty())
        listener_->on_arrival({.bytes = input, .in_bulk = true});
    }
    busy_ = false;
  }

  // The kernel tells of a write only after its bytes can be read. So what was found when the next
  // client was already here may end with a write of that client's. It did, if word of a write comes
  // with no bytes. Either way it gets a session of its own.
  void end_doubt(bool shared) {
    const Bytes input = std::exchange(line_->doubtful, {});
    if (input.empty()) return;
    const bool was_busy = std::exchange(busy_, true);
    rate_unknown_ = !shared;
    listener_->on_arrival({.bytes = input, .in_bulk = true, .shared_with_next = shared});
    rate_unknown_ = false;
    listener_->on_disconnect();
    listener_->on_connect({});
    if (shared) terminal().stay_openable();
    busy_ = was_busy;
  }

  void see_off(bool next_is_here) {
    const Descriptor slave = visit();
    const bool locked_out = !slave && errno == EBUSY && !next_is_here;
    if (stream_) {
      listener_->on_lost(Direction::from_device,
                         discard_output() + terminal().discard_output(slave),
                         "the client left without reading");
      stream_.reset();
      line_->parting.reset();
      listener_->on_disconnect();
    }
    if (locked_out) return hang_up(HangUp::at_once);
    // A client that is setting up must be left alone.
    directory_.read_events();
    if (visitors().present()) return;
    Terminal::unlock(slave);
    terminal().stay_openable();
    line_->idle.start_in(loop_.real_clock(), idle_time, [this] {
      if (!terminal().has_client()) terminal().stay_openable_for_anyone();
    });
  }

  // The kernel throws away what a client has not read when the master closes.
  void hang_up_once_read(Duration time_left) {
    constexpr std::chrono::milliseconds interval(10);
    const bool has_read = stream_->flushed() && Terminal::is_read(visit());
    if (has_read || time_left <= Duration::zero()) return hang_up(HangUp::at_once);
    if (!line_->parting) line_->parting = std::make_unique<Timer>();
    line_->parting->start_in(loop_.real_clock(), interval,
                             [this, left = time_left - interval] { hang_up_once_read(left); });
  }

  Descriptor visit() {
    Descriptor slave = terminal().open_slave();
    if (slave) visitors().expect_own_visit();
    return slave;
  }

  // The kernel may have merged a client's open with that of our visit.
  void recount() {
    const bool has_client = terminal().has_client();
    directory_.read_events();
    if (has_client && terminal().has_client()) visitors().note_uncounted();
  }

  void on_read(ByteView bytes) override {
    directory_.read_events();
    if (visitors().has_left()) return hand_over(to_bytes(bytes));
    end_doubt(false);
    terminal().stay_openable();
    if (!terminal().has_input()) visitors().caught_up();
    busy_ = true;
    listener_->on_arrival({bytes});
    loop_.settle();
    busy_ = false;
  }

  // The master reads EIO once the last client has closed.
  void on_broken() override {
    directory_.read_events();
    if (!visitors().has_left()) visitors().correct(terminal().has_client());
    hand_over({});
  }

  Loop& loop_;
  PtyDirectory& directory_;
  std::string name_;
  Terminal::Setup setup_;
  std::unique_ptr<Line> line_;
  std::unique_ptr<Stream> stream_;
  TransportListener* listener_ = nullptr;
  bool linked_ = false;
  bool paused_ = false;
  bool busy_ = false;          // It has just looked for clients, and is acting on what it saw.
  bool rate_unknown_ = false;  // The rate that the port has may be the next client's.
};

}  // namespace

std::unique_ptr<Pty> make_pty(Loop& loop, PtyDirectory& directory, std::string name) {
  return std::make_unique<PtyTransport>(loop, directory, std::move(name));
}

}  // namespace wirefarm
