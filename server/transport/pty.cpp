#include "server/transport/pty.hpp"

#include "server/log.hpp"
#include "server/transport/stream.hpp"
#include "server/transport/terminal.hpp"

namespace wirefarm {
namespace {

class PtyTransport final : public Transport, public Stream::Owner {
 public:
  PtyTransport(Loop& loop, PtyDirectory& directory, std::string name)
      : loop_(loop), directory_(directory), name_(std::move(name)) {}

  ~PtyTransport() override {
    stop_listening();
    stream_.reset();
  }

  void start(TransportListener& listener) override {
    listener_ = &listener;
    find_client();
  }

  void stop_listening() override {
    if (std::exchange(linked_, false)) directory_.unlink(name_, line_->terminal.slave_path());
  }

  void listen() override {
    if (linked_) return;
    if (!line_) line_ = std::make_unique<Line>(*this);
    directory_.link(name_, line_->terminal.slave_path());
    linked_ = true;
  }

  bool listening() const override { return linked_; }
  std::string url() const override { return "pty://" + directory_.path_of(name_).string(); }
  bool connected() const override { return stream_ != nullptr; }

  bool find_client() override {
    if (!stream_ && listener_ != nullptr && line_ && line_->terminal.has_client()) attach();
    return connected();
  }

  bool send(ByteView bytes, const Peer* /*to*/) override {
    return !stream_ || stream_->write(bytes);
  }

  void discard_output() override {
    if (stream_) stream_->discard_output();
  }

  void pause_input(bool paused) override {
    paused_ = paused;
    if (stream_) stream_->pause(paused);
  }

  // A PTY keeps neither parity nor data bits.
  ClientLine client_line() const override {
    return {.baud = stream_ ? line_->terminal.client_baud() : std::nullopt};
  }

  // The only way to hang up on a PTY's client is to close the master and make another.
  void hang_up(HangUp /*manner*/) override {
    const bool was_linked = linked_;
    const bool was_connected = connected();
    stop_listening();  // First, because the number is reused at once.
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
        : directory(owner.directory_),
          watch(directory.watch(terminal.slave_path(), [&owner] { owner.look_for_client(); })) {}
    Line(const Line&) = delete;
    ~Line() { directory.unwatch(watch); }

    Terminal terminal;
    PtyDirectory& directory;
    int watch;
    bool own_open_pending = false;
  };

  void look_for_client() {
    const bool own_open = line_ && std::exchange(line_->own_open_pending, false);
    if (stream_ || listener_ == nullptr || !line_) return;
    if (line_->terminal.has_client() || line_->terminal.has_input()) return attach();
    if (!own_open) tidy();  // A client came and went before we looked.
  }

  void attach() {
    stream_ = std::make_unique<Stream>(loop_, line_->terminal.master(), *this, paused_);
    listener_->on_connect({});
  }

  void tidy() {
    line_->terminal.restore();
    line_->own_open_pending = line_->terminal.unlock();
    if (!line_->own_open_pending && !line_->terminal.has_client()) hang_up(HangUp::at_once);
  }

  void on_read(ByteView bytes) override {
    line_->terminal.note_activity();
    listener_->on_arrival({bytes});
  }

  // The master reads EIO once the last client has closed.
  void on_broken() override {
    stream_.reset();
    listener_->on_disconnect();
    if (!line_ || stream_) return;
    if (!line_->terminal.has_client()) return tidy();
    // The next client is here already. It may have set the line up, but has been sent nothing.
    line_->terminal.discard_output();
    attach();
  }
  void on_end_of_file() override { on_broken(); }

  Loop& loop_;
  PtyDirectory& directory_;
  std::string name_;
  std::unique_ptr<Line> line_;
  std::unique_ptr<Stream> stream_;
  TransportListener* listener_ = nullptr;
  bool linked_ = false;
  bool paused_ = false;
};

}  // namespace

std::unique_ptr<Transport> make_pty(Loop& loop, PtyDirectory& directory, std::string name) {
  return std::make_unique<PtyTransport>(loop, directory, std::move(name));
}

}  // namespace wirefarm
