#pragma once

#include "server/wire/lane.hpp"

namespace wirefarm {

// Judges whether a client waits for each answer before it asks again.
//
// A patient client can seem not to. Once an answer has come late or twice, it may take each answer
// for the one to its next request, and stay ahead for good. So each such answer earns it one
// request of slack.
class Conversation {  // NOLINT(bugprone-exception-escape): see Chunk.
 public:
  // `is_owed` is whether an earlier request or its answer is still on the way. Marks the request if
  // the client is to blame.
  void on_request(Chunk& request, bool is_owed) {
    turn_to(request.peer.endpoint);
    patience_ = request.framing.protocol->patience;
    const Duration waited = std::max(request.ready - asked_, Duration::zero());
    if (!is_owed || request_.empty()) {
      ahead_ = 0;
    } else if (waited >= patience_) {
      ++slack_;
    } else if (++ahead_ > slack_) {
      request.interruption =
          std::make_shared<Interruption>(Interruption{{request_.begin(), request_.end()}, waited});
    }
    request.awaited = true;
    request_ = request.buffer;
    asked_ = request.ready;
  }

  // A client may be sent so many things that it could take for answers.
  void on_strays(std::uint64_t session, std::size_t count) {
    turn_to(session);
    slack_ += count;
  }

  void on_delivered(const Chunk& output, Time now) {
    late_ |= !output.slowdowns.empty() || output.stray;
    if (output.awaited) ahead_ = 0;
    if (output.awaited ? now - asked_ >= patience_ : late_) ++slack_;
  }

  // Whatever waits behind a late answer is late too.
  bool answers_are_late(const Lane& outbound) {
    return late_ = !outbound.empty() && (late_ || !outbound.front().slowdowns.empty());
  }

 private:
  void turn_to(std::uint64_t session) {
    if (std::exchange(session_, session) == session) return;
    request_.clear();
    ahead_ = slack_ = 0;
  }

  std::uint64_t session_ = 0;
  Chunk::Buffer request_;
  Time asked_{};
  Duration patience_{};
  std::size_t ahead_ = 0;  // Requests that did not wait, since the last answer.
  std::size_t slack_ = 0;
  bool late_ = false;
};

}  // namespace wirefarm
