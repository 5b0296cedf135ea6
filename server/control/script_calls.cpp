// Calls for faults and scenarios.
#include "server/control/control.hpp"
#include "server/control/describe.hpp"
#include "server/control/paging.hpp"
#include "server/faults/plan.hpp"
#include "server/scenario/run.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm {
namespace {

v1::AddFaultResponse add_fault(Farm& farm, const v1::AddFaultRequest& request) {
  const Fault& fault = farm.faults().check_and_add(plan_fault(request.fault(), "fault"));
  // What strikes at once has struck, and is committed, before the call returns.
  farm.loop().settle();
  if (fault.hits > 0) farm.archive().drain();
  v1::AddFaultResponse response;
  *response.mutable_fault() = describe(fault);
  return response;
}

v1::ListFaultsResponse list_faults(Farm& farm, const v1::ListFaultsRequest& request) {
  const Selector selector = read_selector(request.selector());
  const auto is_selected = [&](const auto& unit) {
    return selector.covers(*unit.second->blueprint().identity);
  };
  v1::ListFaultsResponse response;
  for (const Fault& fault : farm.faults().all()) {
    if (request.selector().empty() || std::ranges::any_of(fault.units, is_selected)) {
      *response.add_faults() = describe(fault);
    }
  }
  return response;
}

v1::RemoveFaultsResponse remove_faults(Farm& farm, const v1::RemoveFaultsRequest& request) {
  if (request.all() == !request.ids().empty()) throw Error("give either ids or all");
  v1::RemoveFaultsResponse response;
  for (const std::string& id : std::set(request.ids().begin(), request.ids().end())) {
    *response.add_faults() = describe(farm.faults().get(id));
  }
  if (request.all()) *response.mutable_faults() = list_faults(farm, {}).faults();
  for (const v1::FaultStatus& status : response.faults()) farm.faults().remove(status.fault().id());
  farm.loop().settle();
  return response;
}

void run_scenario(Farm& farm, const v1::RunScenarioRequest& request, const SharedCall& call) {
  call->job = in_field("scenario", [&] { return start_scenario(farm, request.scenario(), *call); });
}

}  // namespace

void add_script_calls(Control& control) {
  control.add(add_fault);
  control.add(list_faults);
  control.add(remove_faults);
  control.add(run_scenario);
}

}  // namespace wirefarm
