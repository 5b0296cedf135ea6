#pragma once

#include "devices/core/error.hpp"
#include "server/fleet/fault_book.hpp"

namespace wirefarm {

// The faults that one run of a scenario adds. They end with it.
class RunFaults {
 public:
  explicit RunFaults(FaultBook& book) : book_(book) {}
  RunFaults(const RunFaults&) = delete;
  ~RunFaults() { remove_all(); }

  // `path` is where the fault is in the scenario. Both throw Error.
  void add(const v1::Fault& message, const std::string& path);
  void remove(const std::string& id);

  void remove_all();

  // A warning for each step whose fault struck in none of its rounds.
  std::vector<Error> never_struck();

 private:
  struct Outcome {
    std::string title;
    bool struck = false;
  };

  void count_hits(const Fault& fault);

  FaultBook& book_;

  // By identity: someone else may since have given the same id to another fault.
  std::map<std::shared_ptr<const v1::Fault>, std::string> paths_;
  std::map<std::string, Outcome, NaturalOrder> outcomes_;  // By path.
};

}  // namespace wirefarm
