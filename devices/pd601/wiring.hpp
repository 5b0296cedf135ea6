// What the parts of a PD 601 share: the numbers of its ports, memory and timers.
#pragma once

#include "devices/core/device.hpp"

namespace wirefarm::pd601 {

inline constexpr PortId serial_port = 0;
inline constexpr PortId register_port = 1;

inline constexpr MemoryId eeprom_memory = 0;

enum Timer : TimerId {
  restart_timer,
  pause_timer,
  transmit_timer,
  reserve_timer,
  call_timer,
  escape_timer,
  relay_timer,
};

// Both buffers.
inline constexpr std::size_t buffer_elements = 10;
inline constexpr std::size_t max_element_size = 255;

inline Duration from_seconds(double seconds) {
  return std::chrono::round<Duration>(std::chrono::duration<double>(seconds));
}

}  // namespace wirefarm::pd601
