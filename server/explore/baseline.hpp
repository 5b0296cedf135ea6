#pragma once

#include "server/explore/bench.hpp"
#include "server/explore/output_pattern.hpp"
#include "server/journal/selector.hpp"

namespace re2 {
class RE2;
}

namespace wirefarm::explore {

struct Difference {
  std::string subject;  // "output", or the name of a property or memory.
  std::string text;
};

// What the command does without faults.
class Baseline {
 public:
  // What the user does not want compared: DEVICE.PROPERTY or DEVICE.MEMORY, and text in the output.
  struct Ignored {
    std::vector<Glob> state;
    std::vector<std::shared_ptr<const re2::RE2>> output;
  };

  explicit Baseline(Ignored ignored) : ignored_(std::move(ignored)) {}

  // What differs from the runs before is left out from now on.
  void learn(const Observation& clean);

  // What the command has no hand in is not its to put back after a power cut.
  void excuse_loss_of(const FarmState& volatile_state);

  std::vector<Difference> differences_in(const Observation& seen) const;
  Words left_out() const;

  bool has_finding(const v1::Finding& finding) const { return findings_.contains(finding.code()); }
  const std::set<std::string>& devices() const { return devices_; }
  std::uint64_t most_requests() const { return most_requests_; }

 private:
  Words lines_in(const Observation& seen) const;
  bool is_compared(const std::string& key, const Observation& seen) const;

  Ignored ignored_;
  OutputPattern output_;
  FarmState state_;
  std::set<std::string> devices_;
  std::set<std::string> findings_;
  std::uint64_t most_requests_ = 0;
  std::set<std::string> untouched_;
  std::set<std::string> loose_properties_;
  std::map<std::string, std::set<std::size_t>> loose_bytes_;
};

}  // namespace wirefarm::explore
