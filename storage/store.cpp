#include "storage/store.hpp"

#include <algorithm>
#include <utility>

namespace wirefarm::storage {

Store::Store(const std::optional<std::filesystem::path>& directory, Sync sync,
             std::function<void()> wake)
    : database_(directory, sync), wake_(std::move(wake)), thread_([this] { work(); }) {}

Store::~Store() {
  start();
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  thread_.join();
}

void Store::submit(Batch batch, Completion completion) {
  completions_.push_back(std::move(completion));
  submitted_.push_back(std::move(batch));
}

void Store::start() {
  if (submitted_.empty()) return;
  {
    const std::lock_guard lock(mutex_);
    std::ranges::move(submitted_, std::back_inserter(queued_));
  }
  submitted_.clear();
  changed_.notify_all();
}

void Store::run_completions() {
  // One at a time, because a completion may come back in here through drain().
  for (std::unique_lock lock(mutex_); !outcomes_.empty(); lock.lock()) {
    const Outcome outcome = std::move(outcomes_.front());
    outcomes_.pop_front();
    lock.unlock();
    const Completion completion = std::move(completions_.front());
    completions_.pop_front();
    completion(outcome);
  }
}

void Store::drain() {
  while (!completions_.empty()) {
    start();
    {
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [this] { return !outcomes_.empty(); });
    }
    run_completions();
  }
}

Database& Store::database() {
  drain();
  return database_;
}

void Store::work() {
  for (std::unique_lock lock(mutex_);; lock.lock()) {
    changed_.wait(lock, [this] { return stopping_ || !queued_.empty(); });
    if (queued_.empty()) return;
    const std::vector<Batch> group = std::exchange(queued_, {});
    lock.unlock();

    Outcome outcome;
    try {
      database_.commit(group);
    } catch (const Failure& failure) {
      outcome = failure.what();
    }

    lock.lock();
    outcomes_.insert(outcomes_.end(), group.size(), outcome);
    lock.unlock();
    changed_.notify_all();
    wake_();
  }
}

}  // namespace wirefarm::storage
