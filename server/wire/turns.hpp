#pragma once

#include "devices/core/device.hpp"

namespace wirefarm {

// Judges whether one client waits for each answer before it asks again.
//
// A patient client can seem not to. Once an answer has come late or twice, it may take each answer
// for the one to its next request, and stay ahead for good. So each such answer earns it one
// request of slack.
class Turns {
 public:
  // `is_owed` is whether an earlier request or its answer is still on the way. Returns what the
  // client interrupted, if it is to blame.
  std::shared_ptr<const Interruption> on_request(ByteView request, Time now, bool is_owed,
                                                 Duration patience);
  void on_answer(Time now);
  void on_strays(std::size_t count) { slack_ += count; }

 private:
  Bytes request_;
  Time asked_{};
  Duration patience_{};
  std::size_t ahead_ = 0;  // Requests that did not wait, since the last answer.
  std::size_t slack_ = 0;
};

}  // namespace wirefarm
