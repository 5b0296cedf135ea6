#include "server/transport/tcp.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>

#include "server/log.hpp"
#include "server/transport/socket.hpp"
#include "server/transport/stream.hpp"
#include "server/transport/url.hpp"

namespace wirefarm {
namespace {

using boost::asio::ip::tcp;
using namespace std::chrono_literals;

// Left alone, the kernel would buffer megabytes for a client that never reads.
constexpr int send_buffer_size = 64 * 1024;

class TcpTransport final : public Transport, public Stream::Owner {
 public:
  TcpTransport(Loop& loop, const SocketAddress& address)
      : loop_(loop), acceptor_(loop.io()), address_(address) {}

  void start(TransportListener& listener) override {
    listener_ = &listener;
    if (listening()) await_client();
  }

  void stop_listening() override {
    listening_.renew();
    boost::system::error_code ignored;
    acceptor_.close(ignored);
  }

  void listen() override {
    if (acceptor_.is_open()) return;
    try {
      const auto endpoint = to_endpoint<tcp::endpoint>(address_);
      open_for(acceptor_, endpoint);
      // Clients inherit these options.
      acceptor_.set_option(tcp::acceptor::reuse_address(true));
      acceptor_.set_option(tcp::no_delay(true));
      acceptor_.set_option(tcp::acceptor::send_buffer_size(send_buffer_size));
      acceptor_.bind(endpoint);
      acceptor_.listen();
      address_.port = acceptor_.local_endpoint().port();
    } catch (const boost::system::system_error& error) {
      stop_listening();
      if (address_.port == 0 && error.code().value() == EADDRINUSE) {
        throw Error(Refusal::exhausted, "every port in net.ipv4.ip_local_port_range is in use");
      }
      throw host_error("listen on " + url(), error.code().value());
    }
    if (listener_ != nullptr) await_client();
  }

  bool listening() const override { return acceptor_.is_open(); }
  std::string url() const override { return to_string(Url{Scheme::tcp, address_}); }
  SocketAddress address() const override { return address_; }
  bool connected() const override { return client_ != nullptr; }

  bool find_client() override {
    if (!client_ && listener_ != nullptr && listening()) accept();
    return connected();
  }

  bool send(ByteView bytes, const Peer* /*to*/) override {
    return !client_ || client_->stream.write(bytes);
  }

  void discard_output() override {
    if (client_) client_->stream.discard_output();
  }

  void pause_input(bool paused) override {
    paused_ = paused;
    if (client_) client_->stream.pause(paused);
  }

  void hang_up(HangUp manner) override {
    if (!client_) return;
    client_->closing = true;
    if (manner == HangUp::after_output && !client_->stream.flushed()) return;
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

  void await_client() {
    acceptor_.async_wait(tcp::acceptor::wait_read, loop_.guard(listening_, [this](const auto&) {
      if (accept()) return await_client();
      // The client stays in the queue, so trying again at once would spin.
      retry_.start(loop_.real_clock(), loop_.real_clock().now() + 100ms,
                   [this, alive = listening_.witness()] {
                     if (!alive.expired()) await_client();
                   });
    }));
  }

  // Returns false if the host is out of something.
  bool accept() {
    tcp::endpoint remote;
    auto size = static_cast<socklen_t>(remote.capacity());
    Descriptor socket(
        accept4(acceptor_.native_handle(), remote.data(), &size, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (!socket && (errno == EAGAIN || errno == ECONNABORTED || errno == EINTR)) return true;
    try {
      if (!socket) throw host_error("accept it", errno);
      if (!client_ && is_spare_descriptor(socket.get())) throw host_error("accept it", EMFILE);
    } catch (const Error& error) {
      if (!std::exchange(starved_, true)) {
        log_warning(url() + " turned a client away: " + error.what());
      }
      return static_cast<bool>(socket);
    }
    starved_ = false;

    tcp::endpoint local;
    getsockname(socket.get(), local.data(), &size);
    if (client_) read_last_words();
    client_ = std::make_unique<Client>(*this, std::move(socket));
    client_->remote = from_endpoint(remote);
    client_->local = from_endpoint(local);
    listener_->on_connect(client_->remote);
    return true;
  }

  // A client that sent a command and left must not lose it to the next one's arrival.
  void read_last_words() {
    const Bytes unread = client_->stream.take_unread();
    if (!unread.empty()) on_read(unread);
    hang_up(HangUp::at_once);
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
  tcp::acceptor acceptor_;
  SocketAddress address_;
  TransportListener* listener_ = nullptr;
  std::unique_ptr<Client> client_;
  Lifetime listening_;
  Timer retry_;
  bool paused_ = false;
  bool starved_ = false;
};

}  // namespace

std::unique_ptr<Transport> make_tcp(Loop& loop, const SocketAddress& address) {
  return std::make_unique<TcpTransport>(loop, address);
}

}  // namespace wirefarm
