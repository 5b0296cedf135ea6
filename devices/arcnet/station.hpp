// A chip at its place on the cable, with the part of the protocol's state that no register shows.
#pragma once

#include <optional>

#include "devices/arcnet/chip.hpp"

namespace wirefarm::arcnet {

inline constexpr Time never = Time::max();

// What decides a station's part in the ring.
struct Presence {
  NodeId id = 0;
  bool online = false;
  bool deaf = false;
  bool mute = false;
  Timing timing;
  bool timing_doubted = false;  // It may not be what the driver asked for.

  bool operator==(const Presence&) const = default;

  bool is_awake() const { return id != 0; }
  bool hears() const { return is_awake() && !deaf; }
  bool converses() const { return online && !deaf && !mute; }
};

// How far the search for a successor has come. It starts with the station's own ID (4.3).
enum class Search : std::uint8_t { starting, under_way, over };

struct Station {
  explicit Station(Board& its_board) : board(its_board), chip(its_board) {}

  Board& board;
  Chip chip;
  bool deaf = false;
  bool mute = false;
  bool made_by_fault = false;

  // A packet to send behind the driver's back. It gets one try.
  std::optional<Packet> injected;

  // The rest is the line's to write.
  Presence presence;
  NodeId invited = 1;  // The datasheet's NID.
  Search search = Search::starting;
  bool receiving = false;
  bool mismatched = false;
  bool overdue = false;  // The line has waited for its driver in vain.
  Time token_deadline = never;
  std::uint64_t seen = 0;  // The last sighting that the chip's diagnostic bits take in.
  std::int64_t packets_sent = 0;
  std::int64_t packets_received = 0;
};

}  // namespace wirefarm::arcnet
