#pragma once

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"
#include "server/faults/read_fault.hpp"
#include "server/fleet/fault_book.hpp"
#include "wirefarm/v1/fleet.pb.h"

namespace wirefarm {

// The faults that one run of a scenario adds. They end with it.
class RunFaults {
 public:
  explicit RunFaults(FaultBook& book) : book_(book) {}
  RunFaults(const RunFaults&) = delete;
  ~RunFaults() { remove_all(); }

  // `path` is where the fault is in the scenario. This and remove() throw Error.
  void add(const v1::Fault& message, const std::string& path) {
    paths_[book_.check_and_add(read_fault(message, "")).message] = path;
  }

  void remove(const std::string& id) {
    const Fault& fault = book_.get(id);
    count_hits(fault);
    paths_.erase(fault.message);
    book_.remove(id);
  }

  void remove_all() {
    std::vector<std::string> ids;
    for (const Fault& fault : book_.all()) {
      if (paths_.contains(fault.message)) ids.push_back(fault.id);
    }
    paths_.clear();
    for (const std::string& id : ids) book_.remove(id);
  }

  // A warning for each step whose fault struck in none of its rounds. Nothing is known of one that
  // a reset took.
  std::vector<Error> never_struck() {
    constexpr std::size_t most_listed = 100;
    for (const Fault& fault : book_.removed()) count_hits(fault);
    for (const Fault& fault : book_.all()) count_hits(fault);
    std::vector<Error> warnings;
    for (const auto& [path, outcome] : outcomes_) {
      if (!outcome.struck && warnings.size() < most_listed)
        warnings.emplace_back(Refusal::invalid, outcome.title + " never struck", path);
    }
    return warnings;
  }

 private:
  struct Outcome {
    std::string title;
    bool struck = false;
  };

  void count_hits(const Fault& fault) {
    const auto path = paths_.find(fault.message);
    if (path == paths_.end()) return;
    Outcome& outcome = outcomes_[path->second];
    outcome.title =
        fmt::format("the fault {} on {}", fault.kind_name, quote(fault.message->target()));
    outcome.struck = outcome.struck || fault.hits > 0;
  }

  FaultBook& book_;

  // By identity: someone else may since have given the same id to another fault.
  std::map<std::shared_ptr<const v1::Fault>, std::string> paths_;
  std::map<std::string, Outcome, NaturalOrder> outcomes_;  // By path.
};

}  // namespace wirefarm
