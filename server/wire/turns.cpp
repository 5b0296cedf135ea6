#include "server/wire/turns.hpp"

#include <algorithm>

namespace wirefarm {

std::shared_ptr<const Interruption> Turns::on_request(ByteView request, Time now, bool is_owed,
                                                      Duration patience) {
  patience_ = patience;
  if (patience == Duration::zero()) return nullptr;
  std::shared_ptr<const Interruption> interruption;
  const Duration waited = std::max(now - asked_, Duration::zero());
  if (!is_owed || request_.empty()) {
    ahead_ = 0;
  } else if (waited >= patience) {
    ++slack_;
  } else if (++ahead_ > slack_) {
    interruption = std::make_shared<Interruption>(Interruption{request_, waited});
  }
  request_.assign(request.begin(), request.end());
  asked_ = now;
  return interruption;
}

void Turns::on_answer(Time now) {
  ahead_ = 0;
  if (now - asked_ >= patience_) ++slack_;
}

}  // namespace wirefarm
