// The stations on a line, and which of them answer to each ID.
#pragma once

#include <span>
#include <vector>

#include "devices/arcnet/station.hpp"

namespace wirefarm::arcnet {

class Roster {
 public:
  void add(Station& station);
  void remove(Station& station);
  const std::vector<Station*>& stations() const { return stations_; }

  // The timing that the line runs at: that of the station that last reconfigured it.
  const Timing& timing() const { return timing_; }
  void set_timing(const Timing& timing);
  bool shares_rate(const Station& station) const;
  bool can_answer(const Station& station) const;

  Station* first_to_time_out() const;
  const Station* twin_of(const Station& station, NodeId id) const;
  Time earliest_deadline() const;

  // Changes are cheap, because what follows is right only after the next review().
  void mark_changed() { changed_ = true; }
  void review();

  std::size_t online_count() const { return online_count_; }
  std::size_t answering_count() const { return answering_.size(); }
  std::span<Station* const> answering(NodeId id) const;

  // The first that answers to `id` or above, wrapping round. There must be one.
  Station& answering_from(NodeId id) const;

 private:
  void report_mismatches();

  std::vector<Station*> stations_;
  std::vector<Station*> answering_;  // By ID.
  std::size_t online_count_ = 0;
  Timing timing_;
  bool changed_ = false;
};

}  // namespace wirefarm::arcnet
