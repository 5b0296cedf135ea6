// A field of a request that the reply repeats and that means nothing else: a transaction number.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace wirefarm::replay {

// Where a field is in a body.
struct Place {
  // Takes "OFFSET:SIZE" or "number:N". Throws Error.
  static Place parse(std::string_view text);
  std::string text() const;

  // A part of `body`, or empty if that has no such field.
  std::string_view in(std::string_view body) const;

  std::size_t at = 0;    // An offset, or how many numbers come before it.
  std::size_t size = 0;  // Zero for a decimal number in text.
};

// The bodies of a request and of its first reply.
struct Bodies {
  std::string request;
  std::optional<std::string> reply;
};

struct Echo {
  Place in_request;
  Place in_reply;
};

// Where most replies repeat this field, if any does.
std::optional<Echo> find_echo(const std::vector<Bodies>& all, Place in_request);

struct EchoGuess {
  Echo echo;
  bool is_sure;  // Otherwise it may as well be an address or a setting that the gateway swept.
};
std::optional<EchoGuess> guess_echo(const std::vector<Bodies>& all);

// Templates for these bodies, in which the field, if there is one, is {id}.
std::string request_template(std::string_view request, const std::optional<Echo>& echo);
std::string reply_template(std::string_view reply, std::string_view request,
                           const std::optional<Echo>& echo);

}  // namespace wirefarm::replay
