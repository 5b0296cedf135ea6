// A frame is '@', three characters, a separator, a value and CR (datasheet 3-2).
#pragma once

#include <optional>
#include <string_view>

#include "devices/core/protocol.hpp"

namespace wirefarm::sr {

// Our limit, with '@' and CR. The longest frame that either side has to send is 22 bytes.
inline constexpr std::size_t max_frame_size = 32;

// The bodies of the two answers that carry no status.
inline constexpr std::string_view ack = "\x06";
inline constexpr std::string_view nak = "\x15";

inline constexpr std::string_view separators = ":=*#";

struct Message {
  std::string_view name;
  char separator;
  std::string_view value;

  bool is_request() const { return value == "?"; }
};

// A piece of noise ends at a CR, so that the device can tell one stray line from the next.
std::optional<Cut> cut(ByteView pending, bool discarding);

// What stands between '@' and CR or CR LF. Empty if those are missing.
std::string_view body_of(ByteView frame);

std::optional<Message> parse_message(std::string_view body);

}  // namespace wirefarm::sr
