// Group commit. Batches queue up while the previous group is written, then share one transaction
// on the store's own thread. A group may fail; then none of it is stored, and the next is tried.
#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "storage/database.hpp"

namespace wirefarm::storage {

// All methods belong to one thread, which is also where completions run.
class Store {
 public:
  // Holds the reason if the commit failed.
  using Outcome = std::optional<std::string>;
  using Completion = std::function<void(const Outcome&)>;

  // `wake` is called on the store's thread, to ask the owner to call run_completions().
  Store(const std::optional<std::filesystem::path>& directory, Sync sync,
        std::function<void()> wake);

  // Commits what is queued, but runs no more completions.
  ~Store();

  // Batches wait for start(), so that many can share one wake-up of the store's thread.
  void submit(Batch batch, Completion completion);
  void start();
  void run_completions();

  // Waits until nothing is queued, including whatever the completions submit.
  void drain();

  // Drains, and gives the database to the caller until the next submit().
  Database& database();

 private:
  void work();

  Database database_;
  std::function<void()> wake_;
  std::vector<Batch> submitted_;
  std::deque<Completion> completions_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Batch> queued_;
  std::deque<Outcome> outcomes_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace wirefarm::storage
