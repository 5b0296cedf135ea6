#include "web/http_server.hpp"

#include <thread>

#include "server/base/log.hpp"
#include "server/fleet/farm.hpp"
#include "server/transport/acceptor.hpp"
#include "web/connection.hpp"

namespace wirefarm::web {
namespace {

using asio::ip::tcp;

constexpr int max_connections = 256;

// So many more are told why they are refused. The rest are only closed.
constexpr int max_refusals = 64;

}  // namespace

// The loop accepts clients, and hands them to the web thread.
class HttpServer::Listener {
 public:
  Listener(Farm& farm, Control& control, const Guard& guard, const SocketAddress& address)
      : site_{guard,
              {farm, control, [this](Loop::Task task) { asio::post(io_, std::move(task)); }}},
        acceptor_(farm.loop(), address, Acceptor::Families::both) {
    acceptor_.listen();
    const tcp family = address.ipv4() ? tcp::v4() : tcp::v6();
    acceptor_.start([this, family](Descriptor client, const SocketAddress& /*remote*/) {
      asio::post(io_, [this, family, client = std::move(client)]() mutable {
        Socket socket(io_, family, client.get());
        client.release();
        admit(std::move(socket));
      });
    });
    thread_ = std::jthread([this] { run(); });
  }

  ~Listener() { io_.stop(); }

  const SocketAddress& address() const { return acceptor_.address(); }

 private:
  void run() {
    const auto keep_running = asio::make_work_guard(io_);
    while (!io_.stopped()) {
      try {
        io_.run();
      } catch (const std::exception& error) {
        log_error(fmt::format("internal error in HTTP: {}", error.what()));
      }
    }
  }

  void admit(Socket socket) {
    if (site_.connections >= max_connections + max_refusals) return;
    const auto connection = std::make_shared<Connection>(site_, std::move(socket));
    if (site_.connections <= max_connections) return connection->read_header();
    connection->respond(refusal(503, "RESOURCE_EXHAUSTED",
                                fmt::format("the limit is {} connections", max_connections)));
  }

  Site site_;  // First, because the connections end with `io_`.
  asio::io_context io_{1};
  Acceptor acceptor_;
  std::jthread thread_;
};

HttpServer::HttpServer(Farm& farm, Control& control, const HttpOptions& options) {
  try {
    listener_ = std::make_unique<Listener>(farm, control, options.guard, options.address);
  } catch (const Error&) {
    if (!options.any_port_will_do) throw;
    // If the port was not the trouble, this fails in the same way.
    listener_ = std::make_unique<Listener>(farm, control, options.guard,
                                           SocketAddress{.ip = options.address.ip});
    log_warning(fmt::format("port {} is busy, so the dashboard is on port {}; --http chooses one",
                            options.address.port, listener_->address().port));
  }
  address_ = listener_->address();
}

HttpServer::~HttpServer() = default;

}  // namespace wirefarm::web
