#include "server/transport/visitors.hpp"

#include <utility>

#include <sys/inotify.h>

namespace wirefarm {
namespace {

bool use_up(int& credit) { return credit > 0 && credit-- > 0; }

}  // namespace

const std::uint32_t Visitors::event_mask = IN_OPEN | IN_MODIFY | IN_CLOSE;

void Visitors::note(std::uint32_t event) {
  if ((event & IN_OPEN) != 0 && !use_up(own_opens_)) ++open_;
  if ((event & IN_MODIFY) != 0) wrote_ = true;
  if ((event & IN_CLOSE) != 0 && !use_up(own_closes_) && --open_ <= 0) leave();
  if ((event & IN_Q_OVERFLOW) != 0) own_opens_ = own_closes_ = 0;
}

void Visitors::expect_own_visit() {
  ++own_opens_;
  ++own_closes_;
}

void Visitors::correct(bool has_client) {
  if (has_client == present()) return;
  has_client ? void(open_ = 1) : leave();
}

void Visitors::note_uncounted() {
  if (present()) return;
  open_ = 1;
  left_ = false;
  wrote_ |= std::exchange(leaver_wrote_, false);
}

Visitors::Handover Visitors::take_handover() {
  left_ = false;
  return {std::exchange(leaver_wrote_, false), present(), wrote_};
}

void Visitors::leave() {
  open_ = 0;
  left_ = true;
  leaver_wrote_ |= std::exchange(wrote_, false);
}

}  // namespace wirefarm
