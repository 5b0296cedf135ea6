// The commands that reach the MCU's objects. It looks names up in the property table, remembers
// how far each transfer has come, and queues events.
#pragma once

#include "devices/webchip/mcu_link.hpp"
#include "devices/webchip/session.hpp"

namespace wirefarm::webchip {

class Directory {
 public:
  using Done = std::function<void(const Answer& answer)>;

  static constexpr std::size_t max_events = 16;

  Directory(Context& context, McuLink& mcu, const std::vector<Object>& objects, Done done);

  // Calls `done` once, now or when the MCU has answered. The request must last until then.
  void execute(const Packet& request, const Session& session);

  // Queues the event at that place in the MCU, if it is enabled.
  void raise(std::uint8_t storage, std::size_t address, ByteView data);

  std::size_t events_waiting() const { return events_.size(); }

  // Makes every transfer start from its beginning.
  void rewind();

 private:
  struct Entry : Object {
    std::size_t read_offset = 0;
    bool enabled = false;
  };

  struct Event {
    std::string name;
    Bytes data;
  };

  // How far RDAL has come.
  struct Listing {
    std::size_t next_entry = 0;
    Bytes value;    // Of that entry, so far.
    Bytes records;  // Gathered, and not yet sent.
  };

  using OnPart = std::function<void(ByteView data, bool more)>;

  void collect_events(std::size_t most);
  void dispatch();
  void read(Entry& entry);
  void write(const Entry& entry);
  void switch_event(Entry& entry, bool enabled);
  void read_event();
  void read_all();

  void read_part(const Entry& entry, std::size_t offset, std::size_t most, const OnPart& on_part);
  void ask(const McuPacket& request, const std::function<void(const McuPacket&)>& on_success);

  Context& context_;
  McuLink& mcu_;
  Done done_;
  std::vector<Entry> entries_;
  std::vector<Event> events_;  // Oldest first.

  const Packet* request_ = nullptr;
  const Session* session_ = nullptr;
  std::size_t buffer_size_ = 0;  // What CONT gave, or the MCU's buffer if that is smaller.

  const Entry* writing_ = nullptr;
  std::size_t write_offset_ = 0;
  Listing listing_;
};

}  // namespace wirefarm::webchip
