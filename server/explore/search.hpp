// The search for a gateway's bugs: clean runs, single faults, pairs, and then their causes.
#pragma once

#include "server/explore/laboratory.hpp"
#include "wirefarm/v1/exploration.pb.h"

namespace wirefarm::explore {

struct Progress {
  std::size_t done;
  std::size_t planned;
  Duration time_left;
  std::string new_cause;  // Of a bug, if this run was the first to show it.
};

struct SearchOptions {
  std::string selector;
  Words kinds;
  Faults only;  // If there are any, they make the one run.

  // With neither, the search also ends sooner once it has something to report.
  std::optional<Duration> time;
  std::optional<std::size_t> runs;

  std::function<bool(Verdict verdict, const std::string& cause)> fails;
  std::function<void(const Progress&)> on_progress;  // One call at a time.
};

// Throws Error, also if there is nothing to judge a gateway by.
v1::Exploration search(const Setup& setup, const SearchOptions& options);

}  // namespace wirefarm::explore
