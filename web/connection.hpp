// One client: HTTP requests in turn, or a WebSocket that carries one call. Beast is slow to
// compile, so this is a header that only http_server.cpp includes.
#pragma once

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http.hpp>
#include <boost/beast/websocket/stream.hpp>

#include "devices/core/text.hpp"
#include "web/dispatcher.hpp"

namespace wirefarm::web {

namespace asio = boost::asio;
namespace http = boost::beast::http;
namespace websocket = boost::beast::websocket;
using Socket = asio::basic_stream_socket<asio::ip::tcp, asio::io_context::executor_type>;
using boost::system::error_code;

inline constexpr std::uint32_t max_header_size = 32 << 10;
inline constexpr std::size_t max_body_size = 4 << 20;

// For a request to arrive, or a response to be taken.
inline constexpr std::chrono::seconds patience(30);

inline constexpr std::array<std::pair<const char*, const char*>, 5> standing_headers{{
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
     "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
     "require-trusted-types-for 'script'; trusted-types 'none'"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
}};

struct Site {
  Guard guard;
  Dispatcher dispatcher;
  int connections = 0;
};

// Its deadline keeps it alive until close(). The loop's thread only ever has weak pointers to it.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Site& site, Socket socket) : site_(site), stream_(std::move(socket)) {
    ++site_.connections;
  }
  Connection(const Connection&) = delete;
  ~Connection() { --site_.connections; }

  void read_header() {
    allow(patience);
    parser_.emplace();
    parser_->header_limit(max_header_size);
    parser_->body_limit(max_body_size);
    http::async_read_header(socket(), buffer_, *parser_, then(&Connection::on_header));
  }

  void respond(Reply reply) {
    allow(patience);
    response_ = {static_cast<http::status>(reply.status), 11, std::move(reply.body)};
    for (const auto& [name, value] : standing_headers) response_.set(name, value);
    response_.set(http::field::content_type,
                  reply.last ? reply.content_type : "application/x-ndjson");
    if (reply.status == 401) response_.set(http::field::www_authenticate, "Bearer");
    if (reply.status == 405) response_.set(http::field::allow, methods_of(summary().path));
    // Otherwise nginx holds a stream back until its buffer is full.
    if (!reply.last) response_.set("X-Accel-Buffering", "no");
    if (reply.last) response_.prepare_payload();
    if (parser_ && request().method() == http::verb::head) response_.body().clear();
    // A stream has no length: it ends with the connection.
    response_.keep_alive(reply.last && parser_ && parser_->is_done() && parser_->keep_alive());
    mode_ = reply.last ? Mode::http : Mode::lines;
    http::async_write(socket(), response_,
                      then(reply.last ? &Connection::on_responded : &Connection::pull));
  }

 private:
  enum class Mode { http, lines, websocket };
  using Step = void (Connection::*)();

  struct Continuation {
    std::shared_ptr<Connection> self;
    Step step;

    void operator()(const error_code& error, std::size_t /*size*/ = 0) const {
      // Beast closes a WebSocket's socket itself, after a closing handshake or a timeout.
      if (!self->socket().is_open()) return self->close();
      error ? self->on_error(error) : (*self.*step)();
    }
  };

  Continuation then(Step step) { return {shared_from_this(), step}; }
  Socket& socket() { return stream_.next_layer(); }
  http::request<http::string_body>& request() { return parser_->get(); }

  void allow(std::chrono::steady_clock::duration time) {
    deadline_.expires_after(time);
    deadline_.async_wait([self = shared_from_this()](const error_code& error) {
      if (!error) self->close();
    });
  }

  Dispatcher::Receiver receiver() {
    allow(std::chrono::steady_clock::duration::max());
    return [weak = weak_from_this()](Reply reply) {
      const auto self = weak.lock();
      if (self && self->socket().is_open()) self->on_reply(std::move(reply));
    };
  }

  Request summary() {
    Request summary{.method = request().method_string(),
                    .host = request()[http::field::host],
                    .origin = request()[http::field::origin],
                    .authorization = request()[http::field::authorization],
                    .websocket = websocket::is_upgrade(request())};
    summary.set_target(request().target());
    for (const auto& header : request()) {
      if (header.name() == http::field::sec_websocket_protocol)
        summary.subprotocols.append(header.value()).append(",");
    }
    return summary;
  }

  // The request is judged before its body is read, so a stranger cannot make us hold one.
  void on_header() {
    const Route found = route(summary(), site_.guard);
    if (const auto* reply = std::get_if<Reply>(&found)) return respond(*reply);
    if (const auto* probe = std::get_if<Probe>(&found))
      return site_.dispatcher.probe(*probe, receiver());
    method_ = std::get<const Method*>(found);
    if (websocket::is_upgrade(request())) return accept_websocket();
    if (to_lower(request()[http::field::expect]) != "100-continue") return read_body();
    write("HTTP/1.1 100 Continue\r\n\r\n", &Connection::read_body);
  }

  void read_body() { http::async_read(socket(), buffer_, *parser_, then(&Connection::on_body)); }

  void on_body() {
    start_call(std::exchange(request().body(), {}));
    watch_for_hangup();
  }

  void start_call(std::string_view json) {
    try {
      call_ = site_.dispatcher.start(*method_, json, receiver());
    } catch (const Error& error) {
      on_reply(refusal(error));
    }
  }

  // Otherwise a wait would outlast its client. A reply that is already on its way still goes out.
  void watch_for_hangup() {
    if (!call_ || std::exchange(watching_, true)) return;
    socket().async_wait(Socket::wait_read, then(&Connection::on_readable));
  }

  void on_readable() {
    watching_ = false;
    char next = 0;
    const auto size = recv(socket().native_handle(), &next, 1, MSG_PEEK | MSG_DONTWAIT);
    if (size < 0 && errno == EAGAIN) return watch_for_hangup();
    if (size > 0 || !call_) return;
    mode_ == Mode::lines ? close() : site_.dispatcher.cancel(call_);
    hung_up_ = true;
  }

  void on_reply(Reply reply) {
    if (reply.last) cancel_call();
    if (mode_ == Mode::http) return respond(std::move(reply));
    allow(patience);
    if (mode_ == Mode::lines)
      return write(std::move(reply.body), reply.last ? &Connection::linger : &Connection::pull);
    if (reply.body.empty()) return close_websocket();
    output_ = std::move(reply.body);
    stream_.async_write(asio::buffer(output_),
                        then(reply.last ? &Connection::close_websocket : &Connection::pull));
  }

  void write(std::string bytes, Step next) {
    output_ = std::move(bytes);
    asio::async_write(socket(), asio::buffer(output_), then(next));
  }

  void pull() {
    if (hung_up_) return close();
    allow(std::chrono::steady_clock::duration::max());
    site_.dispatcher.pull(call_);
  }

  void on_responded() {
    response_.body().clear();
    response_.body().shrink_to_fit();
    response_.keep_alive() ? read_header() : linger();
  }

  void accept_websocket() {
    mode_ = Mode::websocket;
    stream_.read_message_max(max_body_size);
    stream_.set_option(websocket::stream_base::timeout{patience, 2 * patience, true});
    // A browser that offers subprotocols insists that one is chosen.
    if (summary().offers("wirefarm")) {
      stream_.set_option(websocket::stream_base::decorator([](websocket::response_type& response) {
        response.set(http::field::sec_websocket_protocol, "wirefarm");
      }));
    }
    stream_.async_accept(request(), then(&Connection::read_message));
  }

  void read_message() {
    message_.clear();
    stream_.async_read(message_, then(&Connection::on_message));
  }

  // The first is the request. Reading goes on so that pings and a close are seen.
  void on_message() {
    if (method_ != nullptr)
      start_call({static_cast<char*>(message_.data().data()), message_.size()});
    method_ = nullptr;
    read_message();
  }

  void close_websocket() {
    stream_.async_close(websocket::close_code::normal, then(&Connection::close));
  }

  // Closing with input unread would reset the connection, and the response could be lost.
  void linger() {
    error_code ignored;
    socket().shutdown(Socket::shutdown_send, ignored);
    allow(std::chrono::seconds(2));
    discard_input();
  }

  void discard_input() {
    buffer_.clear();
    socket().async_read_some(buffer_.prepare(max_header_size), then(&Connection::discard_input));
  }

  void on_error(const error_code& error) {
    const bool malformed =
        error.category() == make_error_code(http::error::bad_method).category() &&
        error != http::error::end_of_stream && mode_ == Mode::http;
    if (!malformed) return close();
    if (error == http::error::body_limit) {
      respond(refusal(413, "RESOURCE_EXHAUSTED",
                      fmt::format("the limit on a body is {} MiB", max_body_size >> 20)));
    } else if (error == http::error::header_limit || error == http::error::buffer_overflow) {
      respond(refusal(431, "RESOURCE_EXHAUSTED",
                      fmt::format("the limit on headers is {} KiB", max_header_size >> 10)));
    } else {
      respond(refusal(Error("this is not valid HTTP: " + error.message())));
    }
  }

  void cancel_call() {
    if (call_) site_.dispatcher.cancel(std::exchange(call_, nullptr));
  }

  void close() {
    cancel_call();
    deadline_.cancel();
    error_code ignored;
    socket().close(ignored);
  }

  Site& site_;
  websocket::stream<Socket, false> stream_;
  asio::steady_timer deadline_{stream_.get_executor()};
  // The parser's limits leave out a chunk's header and the trailer. Only this one bounds them.
  boost::beast::flat_buffer buffer_{max_header_size};
  boost::beast::flat_buffer message_;
  std::optional<http::request_parser<http::string_body>> parser_;
  http::response<http::string_body> response_;
  std::string output_;
  Mode mode_ = Mode::http;
  const Method* method_ = nullptr;
  Dispatcher::Handle call_;
  bool watching_ = false;
  bool hung_up_ = false;
};

}  // namespace wirefarm::web
