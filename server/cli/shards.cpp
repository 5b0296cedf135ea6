#include "server/cli/shards.hpp"

#include <google/protobuf/util/message_differencer.h>

#include "devices/core/text.hpp"
#include "server/cli/requests.hpp"
#include "server/unit/blueprint.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm::cli {
namespace {

// A count of 0 stands for the bare name.
void check_free(Servers& servers, const std::string& name, std::uint32_t count) {
  for (const std::string& taken : names_matching(servers, count > 0 ? name + "-[1-9]*" : name)) {
    const auto number = parse_integer(taken.substr(taken.rfind('-') + 1));
    if (count == 0 ? taken == name
                   : number && *number <= count && taken == fmt::format("{}-{}", name, *number)) {
      throw Error(Refusal::already_exists, fmt::format("the name {} is taken", quote(taken)));
    }
  }
}

// The number of the shard that has a device or bus. Throws Error if none does.
std::size_t home_of(Servers& servers, std::string_view noun, const std::string& name) {
  const auto devices = selecting<v1::ListDevicesRequest>(name);
  const auto buses = selecting<v1::ListBusesRequest>(name);
  for (std::size_t shard = 0; shard < servers.all().size(); ++shard) {
    Client& client = servers.all()[shard];
    if (client.call<v1::ListDevicesResponse>(devices).total() > 0 ||
        client.call<v1::ListBusesResponse>(buses).total() > 0)
      return shard;
  }
  const std::set<std::string> names = names_matching(servers, "");
  throw Error(Refusal::not_found, unknown_name(noun, name, {names.begin(), names.end()}));
}

// "amp" of "amp", "amp/tcp" or "amp.serial".
std::string owner_in(const std::string& text) { return text.substr(0, text.find_first_of("./")); }

// The device, bus, endpoint or port that a request acts on, as it was given.
std::string subject_of(const Message& request) {
  if (const auto* add = dynamic_cast<const v1::AddFaultRequest*>(&request))
    return add->fault().target();
  if (const auto* add = dynamic_cast<const v1::AddRuleRequest*>(&request))
    return add->rule().target();
  if (const auto* create = dynamic_cast<const v1::CreateDeviceRequest*>(&request))
    return create->device().bus();
  for (const char* name : {"target", "owner", "id", "end"}) {
    if (const auto* field = request.GetDescriptor()->FindFieldByName(name))
      return request.GetReflection()->GetString(request, field);
  }
  return {};
}

void check_together(Servers& servers, const v1::Link& link) {
  const std::size_t first = home_of(servers, "device", owner_in(link.a()));
  if (first == home_of(servers, "device", owner_in(link.b()))) return;
  throw Error(Refusal::precondition, fmt::format("{} and {} are on different shards. Put the link "
                                                 "in the fleet file, which brings them together",
                                                 link.a(), link.b()));
}

// Or the shards that have no such device would lose it.
void check_unused(Servers& servers, const std::string& model) {
  const auto response = servers.call<v1::ListDevicesResponse>(v1::ListDevicesRequest());
  for (const v1::DeviceStatus& device : response.devices()) {
    if (fold_name(device.model()) != fold_name(model)) continue;
    throw Error(Refusal::precondition,
                fmt::format("the model {} is in use, by {}", device.model(), device.name()));
  }
}

// Adds each row to the first that is `same`.
template <class Rows, class Same, class Add>
void fold(Rows& rows, Same same, Add add) {
  Rows folded;
  for (const auto& row : rows) {
    const auto first = std::ranges::find_if(folded, [&](auto& kept) { return same(kept, row); });
    first != folded.end() ? add(*first, row) : void(*folded.Add() = row);
  }
  rows.Swap(&folded);
}

const v1::Fault& item_of(const v1::FaultStatus& status) { return status.fault(); }
const v1::Rule& item_of(const v1::RuleStatus& status) { return status.rule(); }

template <class Statuses>
void fold_hits(Statuses& statuses) {
  fold(
      statuses,
      [](const auto& one, const auto& other) {
        return item_of(one).id() == item_of(other).id() &&
               google::protobuf::util::MessageDifferencer::Equals(item_of(one), item_of(other));
      },
      [](auto& total, const auto& part) {
        total.set_hits(total.hits() + part.hits());
        total.set_targets(total.targets() + part.targets());
      });
}

}  // namespace

std::set<std::string> names_matching(Servers& servers, const std::string& selector) {
  std::set<std::string> names;
  const auto devices =
      servers.call<v1::ListDevicesResponse>(selecting<v1::ListDevicesRequest>(selector));
  for (const v1::DeviceStatus& device : devices.devices()) names.insert(device.name());
  const auto buses = servers.call<v1::ListBusesResponse>(selecting<v1::ListBusesRequest>(selector));
  for (const v1::BusStatus& bus : buses.buses()) names.insert(bus.name());
  return names;
}

Located locate_one(Servers& servers, const std::string& selector) {
  const std::set<std::string> names = names_matching(servers, selector);
  if (names.size() > 1)
    throw Error(fmt::format("{} matches {} devices; name one", quote(selector), names.size()));
  const std::string& name = names.empty() ? selector : *names.begin();
  return {name, servers.all()[home_of(servers, "device", name)]};
}

void check_across_shards(Servers& servers, const Message& request) {
  if (const auto* device = dynamic_cast<const v1::CreateDeviceRequest*>(&request)) {
    check_free(servers, device->device().name(), device->device().count());
  } else if (const auto* bus = dynamic_cast<const v1::CreateBusRequest*>(&request)) {
    check_free(servers, bus->bus().name(), 0);
  } else if (const auto* link = dynamic_cast<const v1::CreateLinkRequest*>(&request)) {
    check_together(servers, link->link());
  } else if (const auto* model = dynamic_cast<const v1::DeleteModelRequest*>(&request)) {
    check_unused(servers, model->name());
  } else if (const auto* read = dynamic_cast<const v1::ReadMemoryRequest*>(&request)) {
    const auto selection = selecting<v1::ListDevicesRequest>(read->target());
    if (const auto total = servers.call<v1::ListDevicesResponse>(selection).total(); total > 1)
      throw Error(fmt::format("it matches {} devices, and a read takes one", total));
  }
}

// The shard that has the device knows best what else is missing.
Error explain_missing(Servers& servers, const Message& request,
                      const std::vector<Error>& refusals) {
  const std::string subject = subject_of(request);
  const bool is_one_name = !subject.empty() && subject.find_first_of("*?[,=") == subject.npos;
  if (refusals.size() == 1 || !is_one_name) return refusals[0];
  const bool is_bus = request.GetDescriptor() == v1::DeleteBusesRequest::descriptor() ||
                      request.GetDescriptor() == v1::CreateDeviceRequest::descriptor();
  return refusals[home_of(servers, is_bus ? "bus" : "device", owner_in(subject))];
}

void tidy_merged(Message& response) {
  if (auto* buses = dynamic_cast<v1::ListBusesResponse*>(&response)) {
    std::ranges::sort(*buses->mutable_buses(), NaturalOrder(), &v1::BusStatus::name);
  } else if (auto* endpoints = dynamic_cast<v1::ListEndpointsResponse*>(&response)) {
    std::ranges::stable_sort(*endpoints->mutable_endpoints(), NaturalOrder(), &v1::Endpoint::owner);
  } else if (auto* findings = dynamic_cast<v1::ListFindingsResponse*>(&response)) {
    std::ranges::stable_sort(*findings->mutable_findings(), NaturalOrder(), &v1::Finding::device);
  } else if (auto* faults = dynamic_cast<v1::ListFaultsResponse*>(&response)) {
    fold_hits(*faults->mutable_faults());
    faults->set_total(faults->faults_size());
  } else if (auto* removed = dynamic_cast<v1::RemoveFaultsResponse*>(&response)) {
    fold_hits(*removed->mutable_faults());
  } else if (auto* rules = dynamic_cast<v1::ListRulesResponse*>(&response)) {
    fold_hits(*rules->mutable_rules());
    rules->set_total(rules->rules_size());
  } else if (auto* ended = dynamic_cast<v1::RemoveRulesResponse*>(&response)) {
    fold_hits(*ended->mutable_rules());
  } else if (auto* snapshots = dynamic_cast<v1::ListSnapshotsResponse*>(&response)) {
    fold(
        *snapshots->mutable_snapshots(),
        [](const auto& one, const auto& other) { return one.name() == other.name(); },
        [](auto& total, const auto& part) {
          total.set_device_count(total.device_count() + part.device_count());
        });
  }
}

}  // namespace wirefarm::cli
