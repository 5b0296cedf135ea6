#pragma once

#include <string>
#include <string_view>

#include "devices/core/error.hpp"

namespace wirefarm::web {

// An HTTP response, or one message of a stream.
struct Reply {
  unsigned status = 200;
  std::string body;
  std::string_view content_type = "application/json";
  bool last = true;

  bool ok() const { return status == 200; }
};

// The body is {"error": {"code": ..., "message": ...}}, where the code is gRPC's name for it.
Reply refusal(unsigned status, std::string_view code, std::string_view message);
Reply refusal(const Error& error);

}  // namespace wirefarm::web
