// What passed between a gateway and a device, as a file keeps it.
#pragma once

#include "devices/core/protocol.hpp"

namespace wirefarm::recording {

inline constexpr std::size_t max_file_size = std::size_t{256} << 20;

// One read or one frame.
struct Entry {
  Time time;  // Since the first entry. It never goes back.
  Direction direction;
  Bytes bytes;  // Not empty.
  int line;
};

// Whether a file is meant as a recording, sound or not.
bool is_recording(std::string_view text);

// Takes JSON Lines, and the logs of `socat -x` and `socat -x -v` whose first address is the
// gateway's. Throws Error, whose text starts with "NAME:LINE: " if a line is at fault.
std::vector<Entry> parse_recording(const std::string& name, std::string_view text);
std::vector<Entry> read_recording(const std::string& path);  // Takes "-" for standard input.

// With its line ending.
std::string json_line(Time time, Direction direction, ByteView bytes);

}  // namespace wirefarm::recording
