// A change to the shape of the farm. It happens whole or not at all: everything that can fail
// (checks, sockets, the commit) comes before the first thing that is running is touched.
#pragma once

#include <set>

#include "server/fleet/farm.hpp"

namespace wirefarm {

// A device's past, from the database or a snapshot.
struct Saved {
  Blueprint blueprint;
  storage::Record record;
};

struct ChangeRequest {
  struct Put {
    Blueprint blueprint;
    std::string field;  // Where it is in the user's request, for errors.

    // It was made over the API before a restart. A port that has since been taken must not keep
    // the server from starting, as nobody could then remove it.
    bool restored = false;
  };

  struct PutLink {
    Link link;
    std::string field;
    bool restored = false;
  };

  enum class Source { start, fleet, call, snapshot };

  Source source = Source::call;
  std::vector<Put> put;
  std::vector<std::string> remove;  // A fleet retires them; anything else erases their state.
  std::vector<PutLink> put_links;
  std::vector<std::string> remove_links;  // By either end.
  std::string close_endpoint;             // Picks between endpoints that were asked for alike.
  std::vector<FaultPlan> faults;
  bool faults_checked = false;
  bool replace_fleet_faults = false;
  bool keep_fleet_faults = false;  // Those that it does not replace by id.
  std::optional<std::uint64_t> seed;
  std::map<std::string, Saved, std::less<>> saved;
};

struct ChangeSummary {
  std::uint32_t created = 0;
  std::uint32_t updated = 0;
  std::uint32_t unchanged = 0;
  std::uint32_t removed = 0;
};

class Change {
 public:
  // Checks the request against the farm, and opens nothing. Throws Error.
  Change(Farm& farm, ChangeRequest request);

  // Throws Error, and then the farm is as it was.
  ChangeSummary apply();

 private:
  struct Arriving {
    WireSpec spec;
    std::string id;
    std::unique_ptr<Transport> transport;
  };

  // What happens to one device or bus.
  struct Step : ChangeRequest::Put {
    Unit* running = nullptr;
    bool in_place = false;
    bool rebuilt = false;
    const Saved* saved = nullptr;
    std::optional<State> state;
    std::vector<std::string> notes;
    std::vector<Wire*> leaving;
    std::vector<Arriving> arriving;

    // The values that the server chose for it before, which it keeps if it can.
    const NamedValues* earlier_assignments() const;
  };

  // change_plan.cpp
  Step& add_step(ChangeRequest::Put put);
  void touch(const std::string& name);
  void plan_links();
  void plug(const ChangeRequest::PutLink& put);
  void unplug(std::string_view end);
  std::string resolve_end(const std::string& end) const;
  void plan_state(Step& step);
  void plan_wires(Step& step);
  void check_addresses() const;
  void check_faults() const;

  // The farm as it will be.
  const Blueprint* find(std::string_view name) const;
  std::vector<const Blueprint*> all() const;
  std::vector<std::string> wire_ids(const std::string& owner) const;
  const Link* link_at(std::string_view end) const;
  Error unknown(std::string_view name, bool bus) const;

  // change_buses.cpp
  void plan_buses();
  void plan_members(const Blueprint& bus, const std::vector<Step*>& steps);
  static void assign_numbers(const Blueprint& bus, const std::vector<Step*>& steps,
                             const std::vector<const Unit*>& others);
  void pick_bus_ports();
  std::set<std::string> affected_buses() const;

  // change.cpp
  void open_all();
  void open(Step& step, Arriving& wire);
  void follow_endpoint(Step& step);
  storage::Batch writes() const;
  void write(const Step& step, storage::Batch& batch) const;
  void take_down();
  void bring_up(Step& step, ChangeSummary& summary);

  Farm& farm_;
  ChangeRequest request_;
  std::map<std::string, Step, NaturalOrder> steps_;
  std::set<std::string, std::less<>> removed_;
  std::map<std::string, std::optional<Link>, std::less<>> link_changes_;  // By end.
};

}  // namespace wirefarm
