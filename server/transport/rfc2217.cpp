#include <utility>

#include "server/transport/com_port_session.hpp"
#include "server/transport/external.hpp"
#include "server/transport/url.hpp"

namespace wirefarm {
namespace {

// The most output that waits for a client that has suspended the flow.
constexpr std::size_t max_suspended = std::size_t{64} * 1024;

// More than a bridge's PTY can hold.
constexpr std::size_t max_shared = std::size_t{256} * 1024;

class Rfc2217Transport final : public Transport, TransportListener, ComPortSession::Listener {
 public:
  explicit Rfc2217Transport(std::unique_ptr<Transport> tcp) : tcp_(std::move(tcp)) {}

  void start(TransportListener& listener) override {
    listener_ = &listener;
    tcp_->start(*this);
  }
  Traits traits() const override { return {.modem_lines = true}; }
  void stop_listening() override { tcp_->stop_listening(); }
  void listen() override { tcp_->listen(); }
  bool listening() const override { return tcp_->listening(); }
  std::string url() const override { return to_string(Url{Scheme::rfc2217, address()}); }
  SocketAddress address() const override { return tcp_->address(); }
  bool connected() const override { return tcp_->connected(); }
  bool find_client() override { return tcp_->find_client(); }
  void hang_up(HangUp manner) override { tcp_->hang_up(manner); }

  void pause_input(bool paused) override { tcp_->pause_input(paused); }
  void fetch_input() override { tcp_->fetch_input(); }

  bool send(ByteView bytes, const Peer* /*to*/) override { return put(Telnet::escape(bytes)); }

  // What TCP holds may end in the middle of a Telnet sequence, so that stays.
  std::size_t discard_output() override {
    return std::exchange(waiting_, waiting_commands_).size() - waiting_commands_.size();
  }

  std::size_t waiting_output() const override { return waiting_.size() + tcp_->waiting_output(); }

  ClientLine client_line() const override {
    return session_ ? session_->client_line() : ClientLine{};
  }

  void describe_device(const std::optional<LineSettings>& line, const DeviceLines& lines) override {
    device_line_ = line.value_or(LineSettings{});
    device_lines_ = lines;
    if (session_) session_->describe_device(device_line_, device_lines_);
  }

 private:
  // A suspension holds commands as well as data (RFC 2217, section 5).
  bool put(ByteView bytes) {
    if (!session_) return true;
    if (!session_->suspended()) {
      send_waiting();
      return tcp_->send(bytes, nullptr);
    }
    if (waiting_.size() + bytes.size() > max_suspended) return false;
    append(waiting_, bytes);
    return true;
  }

  void send_waiting() {
    waiting_commands_.clear();
    if (!waiting_.empty()) tcp_->send(std::exchange(waiting_, {}), nullptr);
  }

  void on_connect(const SocketAddress& remote) override {
    session_ = std::make_shared<ComPortSession>(static_cast<ComPortSession::Listener&>(*this));
    session_->describe_device(device_line_, device_lines_);
    session_->greet();
    listener_->on_connect(remote);
    listener_->on_lines({});  // Opening a serial port raises DTR and RTS.
  }

  void on_arrival(const Arrival& arrival) override {
    arrival_ = arrival;
    std::shared_ptr(session_)->receive(arrival.bytes);
    if (session_ && !session_->suspended()) send_waiting();
  }

  void on_disconnect() override {
    pass_on_shared_data(false);
    listener_->on_disconnect();
    session_.reset();
    waiting_.clear();
    waiting_commands_.clear();
    listener_->on_lines({.dtr = false, .rts = false});
  }

  void on_end_of_input() override {
    pass_on_shared_data(false);
    listener_->on_end_of_input();
  }
  void on_lost(Direction direction, std::size_t bytes, std::string_view why) override {
    listener_->on_lost(direction, bytes, why);
  }

  void on_data(ByteView bytes) override {
    if (shared_data_) {
      append(*shared_data_, bytes);
      if (shared_data_->size() > max_shared) pass_on_shared_data(false);
      return;
    }
    arrival_.bytes = bytes;
    listener_->on_arrival(arrival_);
  }
  void on_reply(ByteView bytes) override {
    if (put(bytes) && !waiting_.empty()) append(waiting_commands_, bytes);
  }
  void on_lines(const GatewayLines& lines) override { listener_->on_lines(lines); }
  void on_purge(Direction direction) override { listener_->on_purge(direction); }
  std::size_t unsent() const override { return listener_->unsent(); }
  void on_shared_data() override { shared_data_ = shared_data_.value_or(Bytes()); }
  void on_next_client() override {
    pass_on_shared_data(true);
    listener_->on_disconnect();
    listener_->on_connect(arrival_.remote);
  }

  void pass_on_shared_data(bool is_whole) {
    const Bytes bytes = std::exchange(shared_data_, std::nullopt).value_or(Bytes());
    if (bytes.empty()) return;
    listener_->on_arrival({.bytes = bytes,
                           .remote = arrival_.remote,
                           .local = arrival_.local,
                           .in_bulk = true,
                           .shared_with_next = is_whole});
  }

  std::unique_ptr<Transport> tcp_;
  TransportListener* listener_ = nullptr;
  std::shared_ptr<ComPortSession> session_;  // Shared with a read that may end it.
  Arrival arrival_;
  std::optional<Bytes> shared_data_;
  Bytes waiting_;
  Bytes waiting_commands_;  // The part of `waiting_` that a purge spares.
  LineSettings device_line_;
  DeviceLines device_lines_;
};

}  // namespace

std::unique_ptr<Transport> make_rfc2217(std::unique_ptr<Transport> tcp) {
  return std::make_unique<Rfc2217Transport>(std::move(tcp));
}

}  // namespace wirefarm
