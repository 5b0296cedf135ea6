#pragma once

#include "server/faults/fault.hpp"
#include "server/wire/wire.hpp"

namespace wirefarm {

// A running device or bus, as its faults see it.
class FaultTarget {
 public:
  virtual const std::string& name() const = 0;
  virtual Candidate as_candidate() const = 0;
  virtual SharedPlace place(std::optional<PortId> port) const = 0;
  virtual const std::vector<std::unique_ptr<Wire>>& wires() const = 0;

  // A fault struck, or else one that held has ended.
  virtual void on_upset(bool is_hit) = 0;

  virtual bool powered() const = 0;
  virtual void power_on() = 0;
  virtual void power_off() = 0;

  // Opens or closes each endpoint, as the faults now require.
  virtual void update_listening() = 0;

  virtual void tell_model(const std::function<void(Device&)>& call) = 0;
  virtual Bytes read_stored(MemoryId memory, std::size_t offset, std::size_t size) const = 0;
  virtual void write_memory(MemoryId memory, std::size_t offset, ByteView bytes) = 0;

 protected:
  ~FaultTarget() = default;
};

// A frame, and where it is.
struct Sighting {
  const Wire* wire;  // Null if the API put it there.
  const SharedPlace& place;
  WireFrame frame;
};

}  // namespace wirefarm
