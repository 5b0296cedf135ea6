#include "devices/webchip/directory.hpp"

#include <algorithm>

#include "devices/core/text.hpp"
#include "devices/webchip/names.hpp"
#include "devices/webchip/payloads.hpp"

namespace wirefarm::webchip {
namespace {

ByteView at_most(ByteView bytes, std::size_t size) {
  return bytes.first(std::min(size, bytes.size()));
}

Answer wrong_kind(const Object& object) {
  return {.error = fmt::format("{} is of the kind {}", object.name, spec_of(object.kind).name)};
}

}  // namespace

Directory::Directory(Context& context, McuLink& mcu, const std::vector<Object>& objects, Done done)
    : context_(context), mcu_(mcu), done_(std::move(done)) {
  entries_.reserve(objects.size());
  for (const Object& object : objects) entries_.push_back({object});
}

void Directory::execute(const Packet& request, const Session& session) {
  request_ = &request;
  session_ = &session;
  buffer_size_ = std::min(session.buffer_size(), mcu_.data_size());
  // Asking before ENEV as well clears out what happened while the event was disabled.
  const bool events_matter =
      request.command == Command::enable_event || std::ranges::any_of(entries_, &Entry::enabled);
  collect_events(mcu_.has_firmware() && events_matter ? max_events : 0);
}

void Directory::raise(std::uint8_t storage, std::size_t address, ByteView data) {
  const auto entry = std::ranges::find_if(entries_, [&](const Entry& candidate) {
    return candidate.kind == Kind::event && candidate.holds(storage, address);
  });
  if (entry == entries_.end()) {
    context_.note("event_dropped", fmt::format("the table has no event at address {}", address));
  } else if (!entry->enabled) {
    context_.note("event_dropped", fmt::format("{} is disabled", entry->name));
  } else if (events_.size() == max_events) {
    context_.note("event_dropped",
                  fmt::format("{} found {} events waiting", entry->name, max_events));
  } else {
    events_.push_back({entry->name, to_bytes(data)});
    context_.note("event", entry->name);
  }
}

void Directory::rewind() {
  for (Entry& entry : entries_) entry.read_offset = 0;
  writing_ = nullptr;
  listing_ = {};
}

// Firmware is the slave and cannot speak first, so the chip asks it before each command.
void Directory::collect_events(std::size_t most) {
  if (most == 0 || events_.size() == max_events) return dispatch();
  mcu_.ask({McuCommand::read_event}, [this, most](const std::optional<McuPacket>& reply) {
    if (!reply) return done_({.busy = true});
    if (payloads::is_refusal(*reply)) return dispatch();
    const payloads::Place place = payloads::place_in(*reply);
    raise(place.storage, place.address, reply->data);
    collect_events(reply->more ? most - 1 : 0);
  });
}

void Directory::dispatch() {
  const Command command = request_->command;
  if (command == Command::read_event) return read_event();
  if (command == Command::read_all) return read_all();
  const auto entry = std::ranges::find_if(entries_, [this](const Entry& candidate) {
    return same_name(candidate.name, request_->name);
  });
  if (entry == entries_.end()) return done_({.error = "the table has no such object"});
  if (command == Command::read) return read(*entry);
  if (command == Command::write) return write(*entry);
  switch_event(*entry, command == Command::enable_event);
}

void Directory::read(Entry& entry) {
  if (!spec_of(entry.kind).readable) return done_(wrong_kind(entry));
  read_part(entry, entry.read_offset, buffer_size_, [this, &entry](ByteView data, bool more) {
    entry.read_offset = more ? entry.read_offset + data.size() : 0;
    done_({.data = to_bytes(data), .more = more});
  });
}

void Directory::write(const Entry& entry) {
  if (!spec_of(entry.kind).writable) return done_(wrong_kind(entry));
  const Bytes& data = request_->data;
  const std::size_t offset = writing_ == &entry ? write_offset_ : 0;
  const std::size_t end = offset + data.size();
  if (data.size() > buffer_size_) {
    const std::string reason =
        fmt::format("{} bytes do not fit a buffer of {}", data.size(), buffer_size_);
    if (data.size() > session_->buffer_size() && !session_->is_disturbed()) {
      context_.report(finding::buffer_overrun, reason);
    }
    writing_ = nullptr;
    return done_({.error = reason});
  }
  if (end + (request_->more ? 1 : 0) > entry.length) {
    writing_ = nullptr;
    return done_({.error = fmt::format("{} holds only {} bytes", entry.name, entry.length)});
  }
  ask(payloads::write_request(entry, offset, data, request_->more),
      [this, &entry, end](const McuPacket& /*reply*/) {
        writing_ = request_->more ? &entry : nullptr;
        write_offset_ = end;
        done_({.data = payloads::write_reply(request_->data.size())});
      });
}

void Directory::switch_event(Entry& entry, bool enabled) {
  if (entry.kind != Kind::event) return done_(wrong_kind(entry));
  entry.enabled = enabled;
  if (!enabled)
    std::erase_if(events_, [&](const Event& event) { return event.name == entry.name; });
  done_({});
}

void Directory::read_event() {
  if (events_.empty()) return done_({});
  const Event event = std::move(events_.front());
  events_.erase(events_.begin());
  done_({.data = to_bytes(at_most(event.data, buffer_size_)), .name = event.name});
}

// Gathers more than one reply's worth, or all there is, so that More is known.
void Directory::read_all() {
  auto& next = listing_.next_entry;
  while (next < entries_.size() && !spec_of(entries_[next].kind).in_read_all) ++next;
  if (next < entries_.size() && listing_.records.size() <= buffer_size_) {
    const std::size_t offset = listing_.value.size();
    const std::size_t room = payloads::max_record_value - offset;
    return read_part(entries_[next], offset, room, [this, room](ByteView data, bool more) {
      append(listing_.value, data);
      if (!more || data.size() == room) {
        append(listing_.records, payloads::read_all_record(entries_[listing_.next_entry++].name,
                                                           std::exchange(listing_.value, {})));
      }
      read_all();
    });
  }
  const Bytes part = to_bytes(at_most(listing_.records, buffer_size_));
  listing_.records = to_bytes(ByteView(listing_.records).subspan(part.size()));
  const bool more = !listing_.records.empty();
  if (!more) listing_ = {};
  done_({.data = part, .more = more});
}

// Whatever firmware says, a read ends at the object's end, and each part brings it nearer.
void Directory::read_part(const Entry& entry, std::size_t offset, std::size_t most,
                          const OnPart& on_part) {
  const std::size_t left = entry.length - offset;
  ask(payloads::read_request(entry, offset), [left, most, on_part](const McuPacket& reply) {
    const ByteView data = at_most(reply.data, std::min(left, most));
    const bool held_back = reply.more || data.size() < reply.data.size();
    on_part(data, held_back && !data.empty() && data.size() < left);
  });
}

// A time-out moves no transfer on, so the gateway can send the same request again.
void Directory::ask(const McuPacket& request,
                    const std::function<void(const McuPacket&)>& on_success) {
  mcu_.ask(request, [this, on_success](const std::optional<McuPacket>& reply) {
    if (!reply) return done_({.busy = true});
    if (!payloads::is_refusal(*reply)) return on_success(*reply);
    rewind();
    done_({.error = "the MCU refused"});
  });
}

}  // namespace wirefarm::webchip
