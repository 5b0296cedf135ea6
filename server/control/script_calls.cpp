// Calls for faults.
#include "devices/core/text.hpp"
#include "server/control/control.hpp"
#include "server/control/describe.hpp"
#include "server/control/paging.hpp"
#include "server/control/spelling.hpp"
#include "server/faults/fault_set.hpp"
#include "server/faults/read_fault.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm {
namespace {

v1::AddFaultResponse add_fault(Farm& farm, const v1::AddFaultRequest& request) {
  FaultPlan plan = read_fault(request.fault(), "fault");
  farm.faults().check_room({plan}, false);
  in_field("fault", [&] { farm.faults().check(plan); });
  Spelling spelling(&farm);
  spelling.check_fault(plan, "fault");
  const Warnings warnings = spelling.warnings(request.strict());
  const Fault& fault = farm.faults().add(std::move(plan));
  // What strikes at once has struck, and is committed, before the call returns.
  farm.loop().settle();
  if (fault.hits > 0) farm.store().drain();
  v1::AddFaultResponse response;
  *response.mutable_fault() = describe(fault);
  *response.mutable_warnings() = describe(warnings);
  return response;
}

v1::ListFaultsResponse list_faults(Farm& farm, const v1::ListFaultsRequest& request) {
  if (request.removed() && !request.selector().empty())
    throw Error(Refusal::invalid, "faults that were removed apply to nothing", "selector");
  const Selector selector = read_selector(request.selector());
  const auto is_selected = [&](const auto& unit) {
    return selector.covers(*unit.second->target().as_candidate().identity);
  };
  // The token is the id of the page's first fault, or its position where ids can recur.
  const std::string& token = request.page_token();
  bool reached = token.empty();
  v1::ListFaultsResponse response;
  Room room(request.page_size());
  std::size_t position = 0;
  for (const Fault& fault : request.removed() ? farm.faults().removed() : farm.faults().all()) {
    const std::string key = request.removed() ? fmt::format("{}", position++) : fault.id;
    reached = reached || key == token;
    if (!request.selector().empty() && std::ranges::none_of(fault.units, is_selected)) continue;
    response.set_total(response.total() + 1);
    if (!reached || !response.next_page_token().empty()) continue;
    if (!room.add(*response.mutable_faults(), describe(fault))) response.set_next_page_token(key);
  }
  if (!reached)
    throw Error(Refusal::precondition, "the faults have changed; list them anew", "page_token");
  return response;
}

// Every fault keeps its row, because its id and hits cannot be had again.
void abridge(v1::RemoveFaultsResponse& response) {
  std::size_t bytes = response.ByteSizeLong();
  for (auto status = response.mutable_faults()->rbegin();
       bytes > max_response_bytes && status != response.mutable_faults()->rend(); ++status) {
    v1::Fault brief;
    brief.set_id(status->fault().id());
    brief.set_kind(status->fault().kind());
    bytes -= status->fault().ByteSizeLong() - brief.ByteSizeLong();
    *status->mutable_fault() = brief;
  }
}

v1::RemoveFaultsResponse remove_faults(Farm& farm, const v1::RemoveFaultsRequest& request) {
  if (request.all() == !request.ids().empty()) throw Error("give either ids or all");
  v1::RemoveFaultsResponse response;
  for (const std::string& id : std::set(request.ids().begin(), request.ids().end())) {
    *response.add_faults() = describe(farm.faults().get(id));
  }
  if (request.all()) {
    for (const Fault& fault : farm.faults().all()) *response.add_faults() = describe(fault);
  }
  for (const v1::FaultStatus& status : response.faults()) farm.faults().remove(status.fault().id());
  farm.loop().settle();
  abridge(response);
  return response;
}

}  // namespace

void add_script_calls(Control& control) {
  control.add(add_fault);
  control.add(list_faults);
  control.add(remove_faults);
}

}  // namespace wirefarm
