// Where in a clean run a fault can strike.
#pragma once

#include "server/explore/bench.hpp"

namespace wirefarm::explore {

// The frames of one command, on one port, in one direction.
struct Site {
  struct Occurrence {
    std::uint32_t index;
    std::size_t size;
  };

  std::string device;
  std::string port;
  std::string direction;
  std::string command;
  std::string scheme;  // Empty if the frames reach the gateway only through another device or bus.
  Description description;
  Duration answer_timeout{};
  std::vector<Occurrence>
      occurrences;        // The first, the middle and the last, as far as they differ.
  bool has_twin = false;  // An earlier site is the same, on another such device.

  bool is_serial() const;
};

// In the order of their first frames. `runs` are journals, and `bench` has made one of them last.
// Throws Error.
std::vector<Site> find_sites(Bench& bench, const std::vector<Observation>& runs,
                             const std::string& selector);

}  // namespace wirefarm::explore
