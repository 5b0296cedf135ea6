#include "server/journal/journal.hpp"

#include <algorithm>
#include <utility>

#include "devices/core/text.hpp"
#include "server/base/guard.hpp"
#include "server/base/prefetch.hpp"

namespace wirefarm {
namespace {

// In the order of EntryKind.
constexpr std::array kind_names{"frame", "connection", "property", "power",
                                "fault", "finding",    "event",    "rule"};

std::size_t size_of(const Entry& entry) {
  const Remark* remark = entry.remark.get();
  return sizeof entry + entry.bytes.size() +
         (remark != nullptr
              ? sizeof *remark + remark->name.size() + remark->text.size() + remark->weight
              : 0);
}

}  // namespace

std::string_view to_string(EntryKind kind) { return kind_names.at(static_cast<std::size_t>(kind)); }

EntryKind parse_entry_kind(std::string_view text) {
  const auto* found = std::ranges::find(kind_names, fold_name(text));
  if (found != kind_names.end()) return static_cast<EntryKind>(found - kind_names.begin());
  throw Error(unknown_name("kind of entry", text, {kind_names.begin(), kind_names.end()}));
}

std::optional<WireFrame> Entry::frame() const {
  return framing ? std::optional(WireFrame{*framing, as_bytes(bytes)}) : std::nullopt;
}

bool JournalFilter::matches(const Entry& entry) const {
  if (!kinds.empty() && std::ranges::count(kinds, entry.kind) == 0) return false;
  if (!selector.covers(*entry.place->owner)) return false;
  const auto frame = entry.frame();
  if (direction && !(frame && frame->framing.direction == direction)) return false;
  if (name && !name->matches(entry.remark ? entry.remark->name : decode(*frame).name)) return false;
  return match.empty() || (frame && match.matches(*frame, entry.place->port));
}

void Journal::await_entries(const Lifetime& lifetime, Loop::Task callback) {
  std::erase_if(waiters_, [](const auto& waiter) { return waiter.first.expired(); });
  waiters_.emplace_back(lifetime.witness(), std::move(callback));
}

void Journal::record(const SharedPlace& place, const WireFrame& frame) {
  Totals::Traffic& traffic =
      frame.framing.direction == Direction::to_device ? totals_.to_device : totals_.from_device;
  ++traffic.frames;
  traffic.bytes += frame.bytes.size();
  append({loop_.now(), place, EntryKind::frame, frame.framing, std::string(as_text(frame.bytes))});
}

void Journal::record(const SharedPlace& place, EntryKind kind, Remark remark,
                     const WireFrame* frame) {
  if (kind == EntryKind::fault) ++totals_.fault_hits;
  if (kind == EntryKind::finding) ++totals_.findings;
  Entry entry{loop_.now(), place, kind};
  entry.remark = std::make_unique<Remark>(std::move(remark));
  if (frame != nullptr) {
    entry.framing = frame->framing;
    entry.bytes = as_text(frame->bytes);
  }
  append(std::move(entry));
}

void Journal::clear() {
  cleared_ = dropped_ = cursor();
  entries_.clear();
  spared_.clear();
  size_ = spared_size_ = 0;
}

const Entry& Journal::at(std::uint64_t sequence) const {
  if (sequence <= dropped_) return first_spared_after(sequence - 1)->entry;
  return entries_[sequence - dropped_ - 1];
}

std::uint64_t Journal::skip_forward(std::uint64_t cursor) const {
  if (cursor >= dropped_) return cursor;
  const auto next = first_spared_after(cursor);
  return next != spared_.end() ? next->sequence - 1 : dropped_;
}

std::uint64_t Journal::skip_back(std::uint64_t cursor) const {
  if (cursor > dropped_) return cursor;
  const auto next = first_spared_after(cursor);
  return next != spared_.begin() ? std::prev(next)->sequence : 0;
}

std::uint64_t Journal::missed_after(std::uint64_t after) const {
  return skip_forward(after) - std::max(after, cleared_);
}

auto Journal::first_spared_after(std::uint64_t cursor) const -> std::deque<Spared>::const_iterator {
  return std::ranges::upper_bound(spared_, cursor, {}, &Spared::sequence);
}

void Journal::append(Entry entry) {
  size_ += size_of(entry);
  entries_.push_back(std::move(entry));
  while (size_ > limit_ && entries_.size() > 1) make_room();
  if (!waiters_.empty() && !std::exchange(wake_posted_, true)) {
    loop_.post([this] { wake_waiters(); });
  }
}

void Journal::make_room() {
  if (spared_size_ > limit_ / 2) {
    const std::size_t size = size_of(spared_.front().entry);
    size_ -= size;
    spared_size_ -= size;
    return spared_.pop_front();
  }
  if (constexpr std::size_t ahead = 4; entries_.size() > 3 * ahead) {
    prefetch(&entries_[3 * ahead]);
    prefetch(entries_[2 * ahead].place.get());
    prefetch(&entries_[ahead].place->owner->is_bus);
  }
  Entry& oldest = entries_.front();
  ++dropped_;
  if (oldest.kind == EntryKind::event || oldest.place->owner->is_bus) {
    spared_size_ += size_of(oldest);
    spared_.push_back({dropped_, std::move(oldest)});
  } else {
    size_ -= size_of(oldest);
  }
  entries_.pop_front();
}

void Journal::wake_waiters() {
  wake_posted_ = false;
  // Those that wait again are left for the next entry.
  for (const auto& [alive, callback] : std::exchange(waiters_, {})) {
    if (!alive.expired()) guarded("a reader of the journal", callback);
  }
}

}  // namespace wirefarm
