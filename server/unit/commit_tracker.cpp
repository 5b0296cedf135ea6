#include "server/unit/commit_tracker.hpp"

#include <utility>

namespace wirefarm {

void CommitTracker::will_change() {
  if (!store_.durable()) return;
  if (!open_) open_ = std::make_unique<Open>(Open{state_});
  if (open_->in_flight && !open_->changed_since) open_->submitted = state_;
  open_->changed_since = true;
}

void CommitTracker::when_durable(StateStore::Completion waiter) {
  if (!open_) return waiter(nullptr);
  (open_->changed_since ? open_->waiting_for_next : open_->waiting_for_this)
      .push_back(std::move(waiter));
  if (!open_->in_flight) submit();
}

void CommitTracker::submit() {
  open_->in_flight = true;
  open_->changed_since = false;
  open_->waiting_for_this = std::exchange(open_->waiting_for_next, {});
  storage::Batch batch;
  open_->committed.write_changes(owner_, state_, batch);
  store_.commit(std::move(batch), [this](const Error* failure) { finish(failure); });
}

void CommitTracker::finish(const Error* failure) {
  std::vector waiters = std::exchange(open_->waiting_for_this, {});
  if (failure != nullptr) {
    state_.take_stored_parts(open_->committed);
    std::ranges::move(open_->waiting_for_next, std::back_inserter(waiters));
  }
  if (failure != nullptr || !open_->changed_since) {
    open_.reset();
  } else {
    open_->committed = std::move(*open_->submitted);
    submit();
  }
  for (const StateStore::Completion& waiter : waiters) waiter(failure);
}

}  // namespace wirefarm
