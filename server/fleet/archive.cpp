#include "server/fleet/archive.hpp"

#include <utility>

#include "server/log.hpp"

namespace wirefarm {

Archive::Archive(Loop& loop, const std::optional<std::filesystem::path>& directory,
                 storage::Sync sync)
    : loop_(loop),
      durable_(directory.has_value()),
      store_(directory, sync, [this] { loop_.post([this] { store_.run_completions(); }); }) {}

void Archive::commit(storage::Batch batch, Completion completion) {
  store_.submit(std::move(batch), [this, completion = std::move(completion)](const auto& failure) {
    if (!failure) {
      if (!last_failure_.empty()) log_info("commits work again");
      last_failure_.clear();
      return completion(nullptr);
    }
    const Error error(Refusal::storage, "the state could not be saved: " + *failure);
    if (last_failure_ != *failure) {
      log_error(std::string(error.what()) + "; writes are undone and go unacknowledged");
    }
    last_failure_ = *failure;
    completion(&error);
  });
  // The other sockets that are ready come first, and their writes join this group.
  if (std::exchange(start_posted_, true)) return;
  loop_.post([this] {
    start_posted_ = false;
    store_.start();
  });
}

void Archive::commit_now(storage::Batch batch) {
  if (batch.empty()) return;
  std::optional<Error> failure;
  commit(std::move(batch), [&](const Error* error) {
    if (error != nullptr) failure = *error;
  });
  drain();
  if (failure) throw Error(*failure);
}

}  // namespace wirefarm
