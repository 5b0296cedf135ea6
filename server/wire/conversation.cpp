#include "server/wire/conversation.hpp"

namespace wirefarm {

void Conversation::on_request(Chunk& request, bool is_owed) {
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

void Conversation::on_strays(std::uint64_t session, std::size_t count) {
  turn_to(session);
  slack_ += count;
}

void Conversation::on_delivered(const Chunk& output, Time now) {
  late_ |= !output.slowdowns.empty() || output.stray;
  if (output.awaited) ahead_ = 0;
  if (output.awaited ? now - asked_ >= patience_ : late_) ++slack_;
}

bool Conversation::answers_are_late(const Lane& outbound) {
  return late_ = !outbound.empty() && (late_ || !outbound.front().slowdowns.empty());
}

void Conversation::turn_to(std::uint64_t session) {
  if (std::exchange(session_, session) == session) return;
  request_.clear();
  ahead_ = slack_ = 0;
}

}  // namespace wirefarm
