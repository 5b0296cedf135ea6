#include "server/journal/reader.hpp"

namespace wirefarm {
namespace {

// Decoded, this many bytes of frames still fit in a message that any client takes.
constexpr std::size_t bytes_per_slice = std::size_t{256} * 1024;

}  // namespace

std::vector<std::uint64_t> JournalReader::read(std::size_t limit) {
  std::vector<std::uint64_t> found;
  std::size_t bytes = 0;
  for (int looked = 0; looked < entries_per_slice; ++looked) {
    missed_ += journal_.missed_after(cursor_);
    cursor_ = journal_.skip_forward(cursor_);
    if (!has_more()) break;
    const Entry& entry = journal_.at(++cursor_);
    if (!filter_.matches(entry)) continue;
    found.push_back(cursor_);
    bytes += entry.bytes.size();
    if (found.size() >= limit || bytes >= bytes_per_slice) break;
  }
  return found;
}

void JournalReader::await_more(std::function<void()> callback) {
  stop_waiting();
  if (!has_more()) return waiter_.wait(journal_, std::move(callback));
  loop_.post(lifetime_, std::move(callback));
}

void JournalReader::stop_waiting() {
  waiter_.cancel();
  lifetime_.renew();
}

}  // namespace wirefarm
