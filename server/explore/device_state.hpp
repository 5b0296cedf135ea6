// What a gateway can change of devices.
#pragma once

#include "devices/core/values.hpp"
#include "server/explore/calls.hpp"

namespace wirefarm::explore {

struct Holdings {
  NamedValues properties;
  std::map<std::string, std::string> memories;
};

using FarmState = std::map<std::string, Holdings>;  // By device or bus.

// What the API says of a device or bus that does not change from run to run.
struct Description {
  v1::Model model;
  bool is_bus = false;
  bool replies_in_turn = false;  // As a replay does, where the recording had several answers.
  std::map<std::string, v1::ValueSpec> properties;  // With those of its objects.
};

// Reads devices, and asks only once what each is. All of it throws Error.
class StateReader {
 public:
  explicit StateReader(Client& client) : client_(client) {}

  const Description& describe(const std::string& name);

  // Without what only reports, such as a counter: that is read-only, and not stored.
  Holdings read(const std::string& name);

 private:
  bool has_list_of_replies(const v1::Model& model);
  const v1::Model& model_named(const std::string& name, bool is_bus);

  Client& client_;
  v1::ListModelsResponse catalogue_;
  std::map<std::string, Description> descriptions_;
};

}  // namespace wirefarm::explore
