// Carries calls from the web thread to the loop, and replies back. JSON is parsed and printed on
// the web thread, so the loop does no more for a call than it does for gRPC.
#pragma once

#include <atomic>
#include <set>

#include "server/loop/loop.hpp"
#include "web/routes.hpp"

namespace wirefarm::web {

// Is made and destroyed on the loop's thread. Its methods are for the web thread.
class Dispatcher {
 public:
  class JsonCall;
  using Handle = std::shared_ptr<JsonCall>;
  using Receiver = std::function<void(Reply)>;
  using Post = std::function<void(Loop::Task)>;

  Dispatcher(Farm& farm, Control& control, Post to_web);

  // Ends the open calls. The web thread must have stopped.
  ~Dispatcher();

  // A stream ends with a last reply that is empty or a refusal. Throws Error.
  Handle start(const Method& method, std::string_view json, Receiver receiver);

  // Asks for the next reply of a stream. Until then the call waits, so nothing piles up.
  void pull(const Handle& call);

  void cancel(const Handle& call);

  void probe(Probe probe, Receiver receiver);

 private:
  void to_loop(Loop::Task task);

  Farm& farm_;
  Control& control_;
  Post to_web_;
  Lifetime lifetime_;
  std::atomic<int> open_count_ = 0;  // With those that the loop has yet to see.
  std::set<Handle> open_;            // The loop's.
};

}  // namespace wirefarm::web
