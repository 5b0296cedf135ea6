#pragma once

#include <utility>

#include "server/journal/journal.hpp"

namespace wirefarm {

// Follows the journal through a filter, a slice at a time so that devices get their turns.
class JournalReader {
 public:
  static constexpr int entries_per_slice = 4096;

  JournalReader(Loop& loop, Journal& journal, JournalFilter filter, std::uint64_t after)
      : loop_(loop), journal_(journal), filter_(std::move(filter)), cursor_(after) {}

  // The sequence numbers of up to `limit` entries that match, from the next slice.
  std::vector<std::uint64_t> read(std::size_t limit);

  // Calls back, in a later event, when there is more to read.
  void await_more(std::function<void()> callback);
  void stop_waiting();

  std::uint64_t cursor() const { return cursor_; }
  bool has_more() const { return cursor_ < journal_.cursor(); }

  // How many entries were lost unread since this was last asked.
  std::uint64_t take_missed() { return std::exchange(missed_, 0); }

 private:
  Loop& loop_;
  Journal& journal_;
  JournalFilter filter_;
  std::uint64_t cursor_;
  std::uint64_t missed_ = 0;
  Journal::Waiter waiter_;
  Lifetime lifetime_;
};

}  // namespace wirefarm
