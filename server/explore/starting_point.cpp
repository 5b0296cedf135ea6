#include "server/explore/starting_point.hpp"

#include <random>

#include "devices/core/text.hpp"
#include "server/base/log.hpp"
#include "server/messages/values.hpp"

namespace wirefarm::explore {
namespace {

// Long enough for chips to start and rings to form, as they have when a person starts a gateway.
constexpr std::chrono::seconds warming_up{5};

// Reading all the state of a larger farm would take longer than the search.
constexpr int max_devices_read = 1000;

template <class Response, class Request>
std::function<void()> call_later(Client& client, Request request) {
  return [&client, request] { client.call<Response>(request); };
}

// The server numbers those that have no name, and never gives a number twice.
template <class Item>
Item without_number(Item item) {
  if (parse_integer(item.id())) item.clear_id();
  return item;
}

// Takes the item out of the list, and returns whether it was there.
template <class Item>
bool strike_off(std::vector<Item>& list, const Item& item) {
  const auto found = std::ranges::find(list, serialise_repeatably(item), serialise_repeatably);
  return found != list.end() && (list.erase(found), true);
}

}  // namespace

void advance_clock(Client& client, Duration time) {
  v1::AdvanceClockRequest request;
  *request.mutable_duration() = to_proto(time);
  client.call<v1::AdvanceClockResponse>(request);
}

StartingPoint::StartingPoint(Client& client, StateReader& reader, std::optional<std::uint64_t> seed)
    : client_(client),
      found_(client.call<v1::GetServerResponse>(v1::GetServerRequest())),
      seed_(seed.value_or(found_.seed())),
      snapshot_(fmt::format("explore-{:08x}", std::random_device()())) {
  const auto faults = list_all<v1::ListFaultsResponse, v1::ListFaultsRequest>(client);
  const auto rules = list_all<v1::ListRulesResponse, v1::ListRulesRequest>(client);
  if (std::ranges::any_of(rules.rules(), &v1::RuleStatus::handler))
    throw Error("the farm has a live handler, which the first reset would end");
  const auto devices = list_all<v1::ListDevicesResponse, v1::ListDevicesRequest>(client).devices();
  const auto buses = list_all<v1::ListBusesResponse, v1::ListBusesRequest>(client).buses();
  FarmState before;
  if (devices.size() + buses.size() <= max_devices_read) {
    for (const auto& device : devices) before[device.name()] = reader.read(device.name());
    for (const auto& bus : buses) before[bus.name()] = reader.read(bus.name());
  }

  v1::SaveSnapshotRequest saving;
  saving.set_name(snapshot_);
  client.call<v1::SaveSnapshotResponse>(saving);
  reset(seed_);
  note_losses(before, reader);
  for (const v1::DeviceStatus& device : devices) {
    v1::SetPowerRequest request;
    request.set_target(device.name());
    request.set_state("off");
    if (!device.powered()) repairs_.push_back(call_later<v1::SetPowerResponse>(client, request));
  }
  note_faults_and_rules(faults, rules);
  set_clock(clock_rate());
}

StartingPoint::~StartingPoint() {
  try {
    restore(found_.seed());
    set_clock(found_.clock().rate());
    v1::DeleteSnapshotRequest request;
    request.set_name(snapshot_);
    client_.call<v1::DeleteSnapshotResponse>(request);
  } catch (const Error& error) {
    log_warning(fmt::format("the farm may not be as it was, which its snapshot {} has: {}",
                            snapshot_, error.what()));
  }
}

void StartingPoint::restore(std::uint64_t seed) {
  reset(seed);
  for (const auto& repair : repairs_) repair();
}

void StartingPoint::reset(std::uint64_t seed) {
  // A fault may be holding an endpoint down, and a rule may store something at power-on.
  v1::RemoveFaultsRequest faults;
  faults.set_all(true);
  client_.call<v1::RemoveFaultsResponse>(faults);
  v1::RemoveRulesRequest rules;
  rules.set_all(true);
  client_.call<v1::RemoveRulesResponse>(rules);
  v1::RestoreSnapshotRequest restoring;
  restoring.set_name(snapshot_);
  client_.call<v1::RestoreSnapshotResponse>(restoring);
  v1::ResetRequest request;
  request.set_seed(seed);
  request.set_restore_fleet_faults(keeps_fleets_);
  client_.call<v1::ResetResponse>(request);
  advance_clock(client_, warming_up);
}

void StartingPoint::note_losses(const FarmState& before, StateReader& reader) {
  for (const auto& [name, then] : before) {
    const Holdings now = reader.read(name);
    NamedValues& lost = volatile_state_[name].properties;
    for (const auto& [property, value] : then.properties) {
      const v1::ValueSpec& spec = reader.describe(name).properties.at(property);
      if (now.properties.at(property) != value && spec.access() == "read_write")
        lost[property] = value;
    }
    v1::SetPropertiesRequest setting;
    setting.set_target(name);
    *setting.mutable_properties() = to_proto(lost);
    if (!lost.empty()) repair_with(call_later<v1::SetPropertiesResponse>(client_, setting), name);
    for (const auto& [memory, bytes] : then.memories) {
      if (now.memories.at(memory) == bytes) continue;
      volatile_state_[name].memories[memory] = bytes;
      v1::WriteMemoryRequest writing;
      writing.set_target(name);
      writing.set_memory(memory);
      writing.set_data(bytes);
      repair_with(call_later<v1::WriteMemoryResponse>(client_, writing), name);
    }
  }
}

// A model may refuse from outside what it had come to by itself.
void StartingPoint::repair_with(const std::function<void()>& call, const std::string& device) {
  try {
    call();
    repairs_.push_back(call);
  } catch (const Error& error) {
    log_warning(fmt::format("{} starts each run as after a power cut: {}", device, error.what()));
  }
}

// The fleet file's own come back with a reset, and so stay the file's, unless some were removed.
void StartingPoint::note_faults_and_rules(const v1::ListFaultsResponse& faults,
                                          const v1::ListRulesResponse& rules) {
  std::vector<v1::Fault> own_faults;
  std::vector<v1::Rule> own_rules;
  for (const auto& each : faults.faults()) own_faults.push_back(without_number(each.fault()));
  for (const auto& each : rules.rules()) own_rules.push_back(without_number(each.rule()));
  auto other_faults = own_faults;
  auto other_rules = own_rules;
  const auto filed_faults = list_all<v1::ListFaultsResponse, v1::ListFaultsRequest>(client_);
  const auto filed_rules = list_all<v1::ListRulesResponse, v1::ListRulesRequest>(client_);
  for (const auto& each : filed_faults.faults())
    keeps_fleets_ &= strike_off(other_faults, without_number(each.fault()));
  for (const auto& each : filed_rules.rules())
    keeps_fleets_ &= strike_off(other_rules, without_number(each.rule()));

  for (const v1::Fault& fault : keeps_fleets_ ? other_faults : own_faults) {
    v1::AddFaultRequest request;
    *request.mutable_fault() = fault;
    repairs_.push_back(call_later<v1::AddFaultResponse>(client_, request));
  }
  for (const v1::Rule& rule : keeps_fleets_ ? other_rules : own_rules) {
    v1::AddRuleRequest request;
    *request.mutable_rule() = rule;
    repairs_.push_back(call_later<v1::AddRuleResponse>(client_, request));
  }
}

void StartingPoint::set_clock(double rate) {
  v1::SetClockRequest request;
  request.set_rate(rate);
  client_.call<v1::SetClockResponse>(request);
}

}  // namespace wirefarm::explore
