#include "server/wire/backlog.hpp"

#include <utility>

namespace wirefarm {
namespace {

constexpr std::size_t entry_cost = 256;

// Small, so that a client that floods takes short turns.
constexpr std::size_t slice_size = 1024;

}  // namespace

bool Backlog::push(const Source& source, ByteView bytes, bool in_bulk) {
  const Input* last = empty() || datagrams_ ? nullptr : &queue_.back();
  // One that is being taken must come to an end, or what was taken would never be freed.
  const bool continues = last != nullptr && last->from == source.from &&
                         last->line == source.line && !last->is_last && !source.shared_with_next &&
                         last->bytes.size() < slice_size;
  const std::size_t cost = bytes.size() + (continues ? 0 : entry_cost);
  if (size_ + cost > max_bytes && (!in_bulk || size_in_all + cost > max_bytes_in_all)) return false;
  resize(size_ + cost);
  continues ? append(queue_.back().bytes, bytes) : queue_.push_back({source, to_bytes(bytes)});
  return true;
}

Backlog::Input Backlog::pop() {
  Input& first = queue_.front();
  if (!datagrams_ && first.bytes.size() - taken_ > slice_size) {
    const ByteView slice = ByteView(first.bytes).subspan(taken_, slice_size);
    taken_ += slice_size;
    return {{first.from, first.line}, to_bytes(slice)};
  }
  Input rest = std::move(first);
  queue_.pop_front();
  resize(size_ - rest.bytes.size() - entry_cost);
  rest.bytes = to_bytes(ByteView(rest.bytes).subspan(std::exchange(taken_, 0)));
  return rest;
}

bool Backlog::mark_last() {
  if (!empty()) queue_.back().is_last = true;
  return !empty();
}

std::size_t Backlog::discard(const std::function<bool(std::uint64_t)>& is_lost) {
  const std::size_t taken = !empty() && is_lost(first_sender()) ? std::exchange(taken_, 0) : 0;
  std::size_t bytes = 0;
  const std::size_t entries = queue_.remove_if([&](const Input& input) {
    bytes += is_lost(input.from.endpoint) ? input.bytes.size() : 0;
    return is_lost(input.from.endpoint);
  });
  resize(size_ - bytes - entries * entry_cost);
  return bytes - taken;
}

std::size_t Backlog::bytes_left() const { return size_ - queue_.size() * entry_cost - taken_; }

void Backlog::resize(std::size_t size) { size_in_all += size - std::exchange(size_, size); }

}  // namespace wirefarm
