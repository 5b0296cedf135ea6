#pragma once

#include <list>

#include "server/bridge/call.hpp"
#include "server/loop/loop.hpp"

namespace wirefarm::bridge {

// Calls that go on once something has happened. A signal, or the caller's death, ends one early.
class WaitingCalls final : Deferred {
 public:
  using Condition = std::function<bool()>;
  using Step = std::function<void(CallPointer call)>;

  // For a wait so short that a signal can wait too.
  static constexpr int uninterruptible = 0;

  explicit WaitingCalls(Loop& loop) : loop_(loop) {}
  ~WaitingCalls() override { loop_.cancel(*this); }

  // `on_signal` is the errno of an interrupted call.
  void add(CallPointer call, int on_signal, Condition is_ready, Step then);

  // Looks at the conditions again, at the end of the event.
  void review() { loop_.defer(*this); }

  // Ends the calls that now wait with this errno, at the next review.
  void fail_all(int error);

 private:
  struct Waiting {
    CallPointer call;
    int on_signal;
    Condition is_ready;
    Step then;
    int failure = 0;
  };

  void settle() override;
  void look_for_signals();

  Loop& loop_;
  std::list<Waiting> waiting_;
  Timer timer_;
};

}  // namespace wirefarm::bridge
