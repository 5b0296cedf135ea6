// Server reflection. gRPC's own knows only v1alpha, and does not see a generic service.
#pragma once

#include <atomic>
#include <string_view>

#include <grpcpp/generic/async_generic_service.h>

namespace wirefarm {

class Reflection {
 public:
  // Null if `path` is not a method of reflection. The reactor deletes itself.
  grpc::ServerGenericBidiReactor* start(std::string_view path);

 private:
  std::atomic<int> open_streams_ = 0;
};

}  // namespace wirefarm
