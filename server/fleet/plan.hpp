// What a change will do, and the stages that work it out and carry it out.
#pragma once

#include "server/fleet/change.hpp"

namespace wirefarm {

// What happens to one device or bus.
struct Step : ChangeRequest::Put {
  enum class Action { create, rebuild, update, restart, replace_model };

  // What the database holds under its name, unless it stays in place.
  enum class Rows { none, saved, stale };

  struct Arriving {
    WireSpec spec;
    std::string id;
    std::unique_ptr<Transport> transport;  // Once it is opened.
  };

  Action action = Action::create;
  Rows rows = Rows::stale;
  Unit* running = nullptr;
  const Saved* saved = nullptr;
  std::optional<State> state;
  std::vector<std::string> notes;  // For the log.
  std::vector<std::string> stored_losses;
  std::vector<std::string> kept_initials;  // Where the model's have changed.
  std::vector<Wire*> leaving;
  std::vector<Arriving> arriving;

  bool in_place() const { return action != Action::create && action != Action::rebuild; }
  std::vector<const Wire*> staying() const;

  // The values that the server chose for it before, which it keeps if it can.
  const NamedValues* earlier_assignments() const;
};

// A request, worked out. Its `put` has become steps, which point into its `saved`.
struct Plan : ChangeRequest {
  std::map<std::string, Step, NaturalOrder> steps;
  std::map<std::string, Unit*, std::less<>> removed;
  std::map<std::string, std::optional<Link>, std::less<>> links;  // Those that change, by end.
  std::vector<Error> warnings;

  bool replaces_the_fleets() const { return source == Source::fleet || source == Source::start; }
  bool covers(std::string_view name) const {
    return steps.contains(name) || removed.contains(name);
  }

  // The units that are removed or rebuilt.
  std::vector<Unit*> going() const;
};

// The farm as it will be after a plan.
struct Outlook {
  const Farm& farm;
  const Plan& plan;

  const Blueprint* find(std::string_view name) const;
  std::vector<const Blueprint*> all() const;
  const Link* link_at(std::string_view end) const;
  Error unknown(std::string_view name, Farm::Kind kind) const;
};

// planner.cpp: checks a request against the farm, and opens nothing. A step's state and wires are
// planned again if it learns a port from the kernel.
Plan make_plan(const Farm& farm, ChangeRequest request);
void plan_wires(const Outlook& outlook, Step& step);

// Revises the plan of a fleet file where stored state bears on it. `fleet` is what the plan was
// made from, now with what is stored. What that brings back is best effort, and hides no model in
// use.
void plan_stored(const Farm& farm, ChangeRequest fleet, Plan& plan);

// change.cpp: takes a plan through the stages from opening on.
ChangeSummary carry_out(Farm& farm, Plan plan);

// inheritance.cpp, linking.cpp and addressing.cpp: the planner's work on state, on links, and on
// the members of buses.
void plan_state(Step& step);
void plan_links(const Farm& farm, Plan& plan);
void plan_addresses(const Farm& farm, Plan& plan);

// remodelling.cpp: gives the devices of a model that was edited the new one, and afterwards drops
// unwanted models and says what the edits cost.
void follow_models(const Farm& farm, ChangeRequest& request);
void finish_models(const Farm& farm, Plan& plan);

// opening.cpp: opens the arriving wires, and fills in the ports that the kernel picks.
void open_sockets(Farm& farm, Plan& plan);
void undo_opening(Plan& plan);

// writes.cpp: only what differs, so that a restart with nothing new costs nothing.
storage::Batch writes_for(const Farm& farm, const Plan& plan);

// switch_over.cpp: makes the running farm follow. Of the stages, only this one cannot throw Error.
ChangeSummary switch_over(Farm& farm, Plan& plan);

}  // namespace wirefarm
