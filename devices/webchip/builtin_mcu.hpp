// The MCU that stands in while no firmware is attached. It answers MCUnet packets as firmware
// would, and keeps the declared objects in the device's properties.
#pragma once

#include "devices/core/device.hpp"
#include "devices/webchip/mcunet.hpp"
#include "devices/webchip/object.hpp"

namespace wirefarm::webchip {

class BuiltinMcu {
 public:
  struct Event {
    Object object;
    Bytes data;
  };

  explicit BuiltinMcu(Context& context) : context_(context) {}

  McuPacket answer(const McuPacket& request);

  // Gives a declared event a new value, unless that is empty. Throws Error.
  Event raise(std::string_view name, const std::string& value);

  bool has_modem = false;

 private:
  std::optional<McuPacket> read(const McuPacket& request);
  std::optional<McuPacket> write(const McuPacket& request);
  const Object* object_at(const McuPacket& request);
  const std::vector<Object>& objects();
  std::size_t buffer_size() const;

  Context& context_;
  std::vector<Object> objects_;  // Filled at first use, which keeps an idle device small.
  Bytes written_;                // The parts of a write so far.
};

}  // namespace wirefarm::webchip
