#include "server/cli/shards.hpp"

#include <google/protobuf/util/message_differencer.h>

#include "devices/core/text.hpp"
#include "server/fleet/blueprint.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm::cli {
namespace {

template <class Request>
Request with_selector(const std::string& selector) {
  Request request;
  request.set_selector(selector);
  return request;
}

std::set<std::string> names_matching(Servers& servers, const std::string& selector) {
  std::set<std::string> names;
  const auto devices =
      servers.call<v1::ListDevicesResponse>(with_selector<v1::ListDevicesRequest>(selector));
  for (const v1::DeviceStatus& device : devices.devices()) names.insert(device.name());
  const auto buses =
      servers.call<v1::ListBusesResponse>(with_selector<v1::ListBusesRequest>(selector));
  for (const v1::BusStatus& bus : buses.buses()) names.insert(bus.name());
  return names;
}

// A count of 0 stands for the bare name.
void check_free(Servers& servers, const std::string& name, std::uint32_t count) {
  for (const std::string& taken : names_matching(servers, count > 0 ? name + "-[1-9]*" : name)) {
    const auto number = parse_integer(taken.substr(taken.rfind('-') + 1));
    if (count == 0 ? taken == name
                   : number && *number <= count && taken == concat(name, '-', *number)) {
      throw Error(Refusal::already_exists, concat("the name ", quote(taken), " is taken"));
    }
  }
}

const Client* home_of(Servers& servers, const std::string& end) {
  const auto request = with_selector<v1::ListDevicesRequest>(end.substr(0, end.find('.')));
  for (Client& client : servers.all()) {
    if (client.call<v1::ListDevicesResponse>(request).total() > 0) return &client;
  }
  return nullptr;
}

void check_together(Servers& servers, const v1::Link& link) {
  const Client* first = home_of(servers, link.a());
  const Client* second = home_of(servers, link.b());
  if (first == nullptr || second == nullptr || first == second) return;
  throw Error(Refusal::precondition,
              concat(link.a(), " and ", link.b(), " are on different shards. Put the link in the ",
                     "fleet file, which brings them together"));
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

void fold_faults(google::protobuf::RepeatedPtrField<v1::FaultStatus>& faults) {
  fold(
      faults,
      [](const auto& one, const auto& other) {
        return one.fault().id() == other.fault().id() &&
               google::protobuf::util::MessageDifferencer::Equals(one.fault(), other.fault());
      },
      [](auto& total, const auto& part) {
        total.set_hits(total.hits() + part.hits());
        total.set_targets(total.targets() + part.targets());
      });
}

}  // namespace

void check_across_shards(Servers& servers, const Message& request) {
  if (const auto* device = dynamic_cast<const v1::CreateDeviceRequest*>(&request)) {
    check_free(servers, device->device().name(), device->device().count());
  } else if (const auto* bus = dynamic_cast<const v1::CreateBusRequest*>(&request)) {
    check_free(servers, bus->bus().name(), 0);
  } else if (const auto* link = dynamic_cast<const v1::CreateLinkRequest*>(&request)) {
    check_together(servers, link->link());
  } else if (const auto* read = dynamic_cast<const v1::ReadMemoryRequest*>(&request)) {
    const auto selection = with_selector<v1::ListDevicesRequest>(read->target());
    if (const auto total = servers.call<v1::ListDevicesResponse>(selection).total(); total > 1)
      throw Error(concat("it matches ", total, " devices, and a read takes one"));
  }
}

void tidy_merged(Message& response) {
  if (auto* buses = dynamic_cast<v1::ListBusesResponse*>(&response)) {
    std::ranges::sort(*buses->mutable_buses(), NaturalOrder(), &v1::BusStatus::name);
  } else if (auto* endpoints = dynamic_cast<v1::ListEndpointsResponse*>(&response)) {
    std::ranges::stable_sort(*endpoints->mutable_endpoints(), NaturalOrder(), &v1::Endpoint::owner);
  } else if (auto* findings = dynamic_cast<v1::ListFindingsResponse*>(&response)) {
    std::ranges::stable_sort(*findings->mutable_findings(), NaturalOrder(), &v1::Finding::device);
  } else if (auto* faults = dynamic_cast<v1::ListFaultsResponse*>(&response)) {
    fold_faults(*faults->mutable_faults());
  } else if (auto* removed = dynamic_cast<v1::RemoveFaultsResponse*>(&response)) {
    fold_faults(*removed->mutable_faults());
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
