// What many commands do to build a request and send it.
#pragma once

#include <google/protobuf/struct.pb.h>

#include "devices/core/text.hpp"
#include "server/cli/output.hpp"
#include "server/cli/servers.hpp"
#include "server/messages/values.hpp"
#include "wirefarm/v1/status.pb.h"

namespace wirefarm::cli {

inline Argument selector_argument() {
  return {"SELECTOR", "A name, glob or labels; the default is all"};
}
inline Argument device_argument() { return required("DEVICE", "A name, glob or labels"); }

template <class Request>
Request selecting(const std::string& selector) {
  Request request;
  request.set_selector(selector);
  return request;
}

template <class Request>
Request targeting(const Invocation& invocation) {
  Request request;
  request.set_target(invocation.get("DEVICE"));
  return request;
}

// As text: the server knows each value's type.
inline google::protobuf::Struct struct_of(const Invocation& invocation, const std::string& key) {
  google::protobuf::Struct values;
  for (const auto& [name, value] : invocation.pairs(key))
    (*values.mutable_fields())[name].set_string_value(value);
  return values;
}

// For a command that prints nothing when it works, unless JSON is asked for.
template <class Response>
int act(const Invocation& invocation, const Message& request) {
  print_if_json(invocation, Servers(invocation).call<Response>(request));
  return 0;
}

// A whole command of that kind, whose request has only the argument `key`, as its `field`.
template <class Request, class Response>
auto act_on(const char* key, const char* field) {
  return [=](const Invocation& invocation) {
    Request request;
    const auto* described = Request::descriptor()->FindFieldByName(field);
    Request::GetReflection()->SetString(&request, described, invocation.get(key));
    return act<Response>(invocation, request);
  };
}

inline std::string describe_clock(const v1::ClockStatus& clock) {
  const auto now = std::chrono::seconds(clock.now().seconds()) + Duration(clock.now().nanos());
  const double seconds =
      std::chrono::duration<double>(floor<std::chrono::milliseconds>(now)).count();
  return fmt::format("{}s, {}", seconds,
                     clock.rate() == 0   ? "manual"
                     : clock.rate() == 1 ? "real"
                                         : fmt::format("{}x", clock.rate()));
}

}  // namespace wirefarm::cli
