#pragma once

#include <map>
#include <memory>
#include <string>

namespace wirefarm {

using Labels = std::map<std::string, std::string, std::less<>>;

// What a selector can know of a device or bus. Journal entries share it, and outlive its owner.
struct Identity {
  std::string name;
  std::string model;
  std::string bus;
  Labels labels;
  bool is_bus = false;

  bool operator==(const Identity&) const = default;
};

// Where something happened. The port and the endpoint may be empty.
struct Place {
  std::shared_ptr<const Identity> owner;
  std::string port;
  std::string endpoint;
};

using SharedPlace = std::shared_ptr<const Place>;

}  // namespace wirefarm
