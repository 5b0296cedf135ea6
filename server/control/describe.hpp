// The farm's things as API messages.
#pragma once

#include "server/fleet/farm.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm {

v1::ListModelsResponse describe(const Catalogue& catalogue);
void check_listing(const Catalogue& catalogue);  // Throws Error if no client could take it.
v1::ValueSpec describe(const ValueSpec& spec);
v1::Model describe(const Catalogue::Item& item);

// Bus taps and links are wires too, but no gateway can reach them.
bool is_endpoint(const Wire& wire);
v1::Endpoint describe(const Wire& wire);

v1::DeviceStatus describe_device(const Unit& unit);
v1::BusStatus describe_bus(const Unit& unit);
v1::FaultStatus describe(const Fault& fault);
v1::RuleStatus describe(const LiveRule& rule);
v1::JournalEntry describe(const Entry& entry);
google::protobuf::RepeatedPtrField<v1::Warning> describe(const std::vector<Error>& warnings);
v1::ClockStatus describe(const Clock& clock);
v1::JournalEntry describe(const Journal& journal, std::uint64_t sequence);

}  // namespace wirefarm
