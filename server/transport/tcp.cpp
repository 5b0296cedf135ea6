#include <sys/ioctl.h>

#include "server/transport/acceptor.hpp"
#include "server/transport/external.hpp"
#include "server/transport/socket.hpp"
#include "server/transport/stream.hpp"

namespace wirefarm {
namespace {

class TcpTransport final : public Transport, public Stream::Owner {
 public:
  TcpTransport(Loop& loop, const SocketAddress& address) : loop_(loop), acceptor_(loop, address) {}

  void start(TransportListener& listener) override {
    listener_ = &listener;
    acceptor_.start(std::bind_front(&TcpTransport::take_client, this));
  }

  void stop_listening() override { acceptor_.stop_listening(); }
  void listen() override { acceptor_.listen(); }
  bool listening() const override { return acceptor_.listening(); }
  std::string url() const override { return acceptor_.url(); }
  SocketAddress address() const override { return acceptor_.address(); }
  bool connected() const override { return client_ != nullptr; }

  bool find_client() override {
    if (!client_) acceptor_.accept();
    return connected();
  }

  bool send(ByteView bytes, const Peer* /*to*/) override {
    return !client_ || client_->stream.write(bytes);
  }

  std::size_t discard_output() override { return client_ ? client_->stream.discard_output() : 0; }
  std::size_t waiting_output() const override { return client_ ? client_->stream.unsent() : 0; }

  void fetch_input() override {
    acceptor_.accept_all();
    if (client_) fetch_from_client();
  }

  void pause_input(bool paused) override {
    paused_ = paused;
    if (client_) client_->stream.pause(paused);
  }

  void hang_up(HangUp manner) override {
    if (!client_) return;
    client_->closing = true;
    if (manner == HangUp::after_output && !client_->stream.flushed()) return;
    int unread = 0;
    ioctl(client_->socket.get(), FIONREAD, &unread);
    listener_->on_lost(Direction::to_device, unread, "the connection was closed");
    listener_->on_lost(Direction::from_device, discard_output(), "the connection was closed");
    if (manner == HangUp::with_reset) {
      const linger abort{.l_onoff = 1, .l_linger = 0};
      setsockopt(client_->socket.get(), SOL_SOCKET, SO_LINGER, &abort, sizeof abort);
    } else {
      // Closing with unread input sends a reset. This way the client sees the end of file first.
      shutdown(client_->socket.get(), SHUT_WR);
    }
    client_.reset();
    listener_->on_disconnect();
  }

 private:
  struct Client {
    Client(TcpTransport& owner, Descriptor accepted)
        : socket(std::move(accepted)), stream(owner.loop_, socket.get(), owner, owner.paused_) {}

    Descriptor socket;
    Stream stream;
    SocketAddress remote;
    SocketAddress local;
    bool closing = false;
  };

  void take_client(Descriptor socket, const SocketAddress& remote) {
    if (!client_ && is_spare_descriptor(socket.get())) throw host_error("accept it", EMFILE);
    boost::asio::ip::tcp::endpoint local;
    auto size = static_cast<socklen_t>(local.capacity());
    getsockname(socket.get(), local.data(), &size);
    if (client_) {
      fetch_from_client();  // What it wrote must not be lost to the newcomer's arrival.
      hang_up(HangUp::at_once);
    }
    client_ = std::make_unique<Client>(*this, std::move(socket));
    client_->remote = remote;
    client_->local = from_endpoint(local);
    listener_->on_connect(client_->remote);
  }

  void fetch_from_client() {
    const Bytes bytes = read_available(client_->socket.get(), max_fetch);
    if (bytes.empty()) return;
    listener_->on_arrival(
        {.bytes = bytes, .remote = client_->remote, .local = client_->local, .in_bulk = true});
  }

  void on_read(ByteView bytes) override {
    listener_->on_arrival({bytes, client_->remote, client_->local});
  }
  void on_end_of_file() override { listener_->on_end_of_input(); }
  void on_broken() override { hang_up(HangUp::at_once); }
  void on_flushed() override {
    if (client_->closing) hang_up(HangUp::at_once);
  }

  Loop& loop_;
  Acceptor acceptor_;
  TransportListener* listener_ = nullptr;
  std::unique_ptr<Client> client_;
  bool paused_ = false;
};

}  // namespace

std::unique_ptr<Transport> make_tcp(Loop& loop, const SocketAddress& address) {
  return std::make_unique<TcpTransport>(loop, address);
}

}  // namespace wirefarm
