#pragma once

#include "server/explore/device_state.hpp"

namespace wirefarm::explore {

// A farm as it was found, to which it can go back again and again. A snapshot has only part of
// that: not what is lost with the power, nor faults, rules and the clock.
class StartingPoint {
 public:
  // Throws Error. Until the end, a manual clock runs.
  StartingPoint(Client& client, StateReader& reader, std::optional<std::uint64_t> seed);
  StartingPoint(const StartingPoint&) = delete;

  // Leaves the farm as it was found.
  ~StartingPoint();

  void restore() { restore(seed_); }  // Throws Error.

  std::uint64_t seed() const { return seed_; }
  double clock_rate() const { return found_.clock().rate() > 0 ? found_.clock().rate() : 1; }

  // What each run starts with, and a power cut takes away.
  const FarmState& volatile_state() const { return volatile_state_; }

 private:
  void restore(std::uint64_t seed);
  void reset(std::uint64_t seed);
  void note_losses(const FarmState& before, StateReader& reader);
  void repair_with(const std::function<void()>& call, const std::string& device);
  void note_faults_and_rules(const v1::ListFaultsResponse& faults,
                             const v1::ListRulesResponse& rules);
  void set_clock(double rate);

  Client& client_;
  v1::GetServerResponse found_;
  std::uint64_t seed_;
  std::string snapshot_;
  FarmState volatile_state_;
  bool keeps_fleets_ = true;                    // Its faults and rules.
  std::vector<std::function<void()>> repairs_;  // The calls that make up for what a reset changes.
};

// Simulated time, which takes next to none of ours.
void advance_clock(Client& client, Duration time);

}  // namespace wirefarm::explore
