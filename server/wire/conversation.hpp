#pragma once

#include "server/wire/lane.hpp"

namespace wirefarm {

// Judges whether a client waits for each answer before it asks again.
//
// A patient client can seem not to. Once an answer has come late or twice, it may take each answer
// for the one to its next request, and stay ahead for good. So each such answer earns it one
// request of slack.
class Conversation {
 public:
  // `is_owed` is whether an earlier request or its answer is still on the way. Marks the request if
  // the client is to blame.
  void on_request(Chunk& request, bool is_owed);

  // A client may be sent so many things that it could take for answers.
  void on_strays(std::uint64_t session, std::size_t count);
  void on_delivered(const Chunk& output, Time now);

  // Whatever waits behind a late answer is late too.
  bool answers_are_late(const Lane& outbound);

 private:
  void turn_to(std::uint64_t session);

  std::uint64_t session_ = 0;
  Chunk::Buffer request_;
  Time asked_{};
  Duration patience_{};
  std::size_t ahead_ = 0;  // Requests that did not wait, since the last answer.
  std::size_t slack_ = 0;
  bool late_ = false;
};

}  // namespace wirefarm
