// A change to the shape of the farm. It happens whole or not at all: everything that can fail (the
// plan, the sockets, the commit) comes before the first thing that is running is touched.
#pragma once

#include "server/fleet/farm.hpp"

namespace wirefarm {

// A device's past, from the database or a snapshot.
struct Saved {
  Blueprint blueprint;
  storage::Record record;
  std::vector<std::string> losses;  // As in ChangeRequest::Put.
};

// A running device that only gets another state, and is power-cycled.
struct Restart {
  Unit* unit;
  State state;
};

struct ChangeRequest {
  struct Put {
    Blueprint blueprint;
    std::string field;  // Where it is in the user's request, for errors.

    // It was made over the API before a restart. A port that has since been taken must not keep
    // the server from starting, as nobody could then remove it.
    bool best_effort = false;
    std::string close_endpoint;       // Picks between endpoints that were asked for alike.
    std::vector<std::string> losses;  // What its definition lost with an edit to its model.
  };

  struct PutLink {
    Link link;
    std::string field;
    bool best_effort = false;
  };

  enum class Source { start, fleet, call, snapshot };

  Source source = Source::call;
  std::vector<Put> put;
  std::vector<std::string> remove;  // A fleet retires them; anything else erases their state.
  std::vector<Restart> restarts;
  std::vector<PutLink> put_links;
  std::vector<std::string> remove_links;  // By either end.
  std::vector<FaultPlan> faults;          // Those of a fleet replace the last fleet's.
  std::vector<RulePlan> rules;            // The same.
  bool aims_checked = false;

  std::optional<Catalogue> catalogue;               // If it changes. Devices follow their models.
  std::vector<std::string> unwanted_models;         // They go, unless a device has them.
  std::map<std::string, std::string> model_fields;  // Where each is in the user's request.
  bool strict = false;                              // Refuses to lose stored state.

  std::optional<std::vector<UpstreamAddress>> trusted_upstreams;  // If it is the fleet file.
  std::optional<std::uint64_t> seed;
  std::map<std::string, Saved, std::less<>> saved;
};

struct ChangeSummary {
  std::uint32_t created = 0;
  std::uint32_t updated = 0;
  std::uint32_t unchanged = 0;
  std::uint32_t removed = 0;
  std::vector<Error> warnings;  // What edits to models have done to stored state.
};

// Throws Error, and then the farm is as it was.
ChangeSummary make_change(Farm& farm, ChangeRequest request);

}  // namespace wirefarm
