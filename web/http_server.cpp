#include "web/http_server.hpp"

#include <thread>

#include <boost/system/system_error.hpp>

#include "server/log.hpp"
#include "server/transport/socket.hpp"
#include "server/transport/url.hpp"
#include "web/connection.hpp"

namespace wirefarm::web {
namespace {

using asio::ip::tcp;

constexpr int max_connections = 256;

// So many more are told why they are refused. The rest are only closed.
constexpr int max_refusals = 64;

}  // namespace

class HttpServer::Listener {
 public:
  Listener(Farm& farm, Control& control, const HttpOptions& options)
      : site_{options.guard,
              {farm, control, [this](Loop::Task task) { asio::post(io_, std::move(task)); }}} {}

  ~Listener() { io_.stop(); }

  error_code listen(const SocketAddress& address) {
    try {
      const auto endpoint = to_endpoint<tcp::endpoint>(address);
      open_for(acceptor_, endpoint);
      // As for gRPC, [::] takes IPv4 clients too.
      if (endpoint.address().is_v6()) acceptor_.set_option(asio::ip::v6_only(false));
      acceptor_.set_option(tcp::acceptor::reuse_address(true));
      acceptor_.set_option(tcp::no_delay(true));
      acceptor_.bind(endpoint);
      acceptor_.listen();
      return {};
    } catch (const boost::system::system_error& error) {
      acceptor_.close();
      return error.code();
    }
  }

  SocketAddress address() const { return from_endpoint(acceptor_.local_endpoint()); }

  void start() {
    accept();
    thread_ = std::jthread([this] { run(); });
  }

 private:
  void run() {
    while (!io_.stopped()) {
      try {
        io_.run();
      } catch (const std::exception& error) {
        log_error(concat("internal error in HTTP: ", error.what()));
      }
    }
  }

  void accept() {
    acceptor_.async_accept(io_, [this](const error_code& error, Socket socket) {
      if (error) return accept_later();
      accept();
      if (site_.connections >= max_connections + max_refusals) return;
      const auto connection = std::make_shared<Connection>(site_, std::move(socket));
      if (site_.connections <= max_connections) return connection->read_header();
      connection->respond(refusal(503, "RESOURCE_EXHAUSTED",
                                  concat("the limit is ", max_connections, " connections")));
    });
  }

  // Out of descriptors, trying again at once would spin.
  void accept_later() {
    pause_.expires_after(std::chrono::milliseconds(100));
    pause_.async_wait([this](const error_code& /*error*/) { accept(); });
  }

  Site site_;  // First, because the connections end with `io_`.
  asio::io_context io_{1};
  tcp::acceptor acceptor_{io_};
  asio::steady_timer pause_{io_};
  std::jthread thread_;
};

HttpServer::HttpServer(Farm& farm, Control& control, const HttpOptions& options)
    : listener_(std::make_unique<Listener>(farm, control, options)) {
  error_code error = listener_->listen(options.address);
  const bool moves = error == asio::error::address_in_use && options.any_port_will_do;
  if (moves) error = listener_->listen({.ip = options.address.ip});
  if (error) throw host_error("serve HTTP on " + to_string(options.address), error.value());
  address_ = listener_->address();
  if (moves) {
    log_warning(concat("port ", options.address.port, " is busy, so the dashboard is on port ",
                       address_.port, "; --http chooses one"));
  }
  listener_->start();
}

HttpServer::~HttpServer() = default;

}  // namespace wirefarm::web
