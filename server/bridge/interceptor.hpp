// Brings the command's serial ioctls, and the opens that may be of a port, to the bridge.
#pragma once

#include <future>
#include <thread>

#include "server/bridge/call.hpp"
#include "server/bridge/heir.hpp"
#include "server/loop/loop.hpp"

namespace wirefarm::bridge {

class Interceptor {
 public:
  using Handler = std::function<void(CallPointer call)>;

  // Throws Error if the kernel refuses. No call may outlive it.
  Interceptor(Loop& loop, std::span<const unsigned> requests, Handler handler);
  ~Interceptor();

  // Once. A process that `start` makes has the filter, and so have all its descendants.
  void run_filtered(const std::function<void()>& start);

 private:
  class Watch;

  void take_call();

  Handler handler_;
  Descriptor listener_;
  std::optional<Heir> heir_;
  std::unique_ptr<Watch> watch_;

  // A filter belongs to a thread, so the bridge's own calls are spared. This one stays to the end,
  // because a child may have asked for a signal when its parent goes.
  std::promise<std::function<void()>> work_;
  std::jthread filtered_;
};

}  // namespace wirefarm::bridge
