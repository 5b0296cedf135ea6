// The API's calls, apart from how they travel. gRPC and HTTP are two thin fronts over this.
// Everything here belongs to the loop's thread.
#pragma once

#include <functional>
#include <memory>
#include <unordered_map>

#include "devices/core/error.hpp"

namespace google::protobuf {
class Descriptor;
class Message;
class MethodDescriptor;
class ServiceDescriptor;
}  // namespace google::protobuf

namespace wirefarm {

class Farm;
using Message = google::protobuf::Message;

// What keeps a call going after its handler has returned. It is destroyed to cancel it.
class Job {
 public:
  virtual ~Job() = default;

  // The client has taken a message.
  virtual void on_sent() {}
};

// One request in progress. After it has ended, whether by the handler or by the client, further
// calls do nothing. The front destroys `job` then, though never from inside finish() or fail().
class Call {
 public:
  virtual ~Call() = default;

  virtual void send(const Message& response) = 0;
  virtual void finish() = 0;
  virtual void fail(const Error& error) = 0;

  // Messages that were sent, and that the client has not yet taken.
  virtual std::size_t backlog() const = 0;

  void reply(const Message& response) {
    send(response);
    finish();
  }

  std::unique_ptr<Job> job;
};

using SharedCall = std::shared_ptr<Call>;

class Control {
 public:
  // Limits that every front keeps.
  static constexpr int max_request_size = 16 << 20;
  static constexpr int max_open_calls = 1024;

  explicit Control(Farm& farm);

  static const google::protobuf::ServiceDescriptor& service();
  static std::unique_ptr<Message> new_request(const google::protobuf::MethodDescriptor& method);

  // The request's type says which call it is. Never throws.
  void handle(const Message& request, const SharedCall& call);

  template <class Request, class Response>
  void add(Response (*handler)(Farm&, const Request&)) {
    handlers_[Request::descriptor()] = [this, handler](const Message& request,
                                                       const SharedCall& call) {
      call->reply(handler(farm_, static_cast<const Request&>(request)));
    };
  }

  template <class Request>
  void add(void (*handler)(Farm&, const Request&, const SharedCall&)) {
    handlers_[Request::descriptor()] = [this, handler](const Message& request,
                                                       const SharedCall& call) {
      handler(farm_, static_cast<const Request&>(request), call);
    };
  }

 private:
  using Handler = std::function<void(const Message&, const SharedCall&)>;

  Farm& farm_;
  std::unordered_map<const google::protobuf::Descriptor*, Handler> handlers_;
};

// The path of the field at fault, made fit to send.
std::string field_of(const Error& error);

// "devices[0].model: unknown model ...", as a client is told it.
std::string with_field(const Error& error);

// Whether a header can carry this text.
bool is_token(std::string_view text);

// Compares an Authorization header with a token, in time that does not depend on the token.
bool is_authorised(std::string_view header, std::string_view token);

void add_server_calls(Control& control);
void add_fleet_calls(Control& control);
void add_device_calls(Control& control);
void add_journal_calls(Control& control);
void add_model_calls(Control& control);
void add_book_calls(Control& control);
void add_handler_calls(Control& control);
void add_record_calls(Control& control);
void add_decode_calls(Control& control);

}  // namespace wirefarm
