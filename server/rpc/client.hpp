#pragma once

#include <functional>
#include <memory>
#include <string>

#include "devices/core/time.hpp"
#include "server/control/control.hpp"

namespace wirefarm {

struct ClientOptions {
  std::string token;
  std::string trusted_certificates;  // PEM. Empty is no TLS.
  // A call may take any time, but it is given up if the server answers nothing for this long.
  Duration patience = std::chrono::seconds(30);
};

// gRPC's own resolver stalls for many seconds on a container's name when no DNS server beyond the
// container network answers. This sets a variable, so call it before starting threads.
void prefer_system_resolver();

// A blocking client of one server. The request's type says which call it is. A refusal is thrown
// as the Error that the server had, and no answer as one whose refusal is `precondition`.
class Client {
 public:
  Client(std::string address, const ClientOptions& options);
  ~Client();

  const std::string& address() const { return address_; }

  template <class Response>
  Response call(const Message& request) {
    Response response;
    stream(request, response, [] { return true; });
    return response;
  }

  // Calls `on_response` after each one has been read into `response`, until it returns false.
  void stream(const Message& request, Message& response, const std::function<bool()>& on_response);

  // From any thread. Calls that are open, and later ones, end as if the server had finished them.
  void cancel();

 private:
  struct Parts;
  class Exchange;

  std::string address_;
  std::unique_ptr<Parts> parts_;
};

}  // namespace wirefarm
