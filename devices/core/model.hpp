// A model describes one kind of device. The API, the CLI and the reference pages are generic over
// this description.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "devices/core/device.hpp"

namespace wirefarm {

struct PortSpec {
  std::string name;
  std::string summary;
};

struct MemorySpec {
  std::string name;
  std::string summary;
  std::size_t size = 0;
  std::uint8_t erased = 0xFF;
  bool stored = true;  // Survives power loss.
};

// An action, or a protocol fault.
struct OperationSpec {
  std::string name;
  std::string summary;
  Schema parameters;
};

struct FindingSpec {
  std::string name;  // The stable code, such as "sr.overlong_frame".
  std::string rule;
};

// Lets a model join a `lan` bus: the port that does, and the properties that hold its address.
// The server gives them their first values, and moves the socket when they change.
struct NetworkSpec {
  PortId port = 0;
  std::string ip_property;    // Dotted text.
  std::string port_property;  // An integer.
  std::string mask_property;  // Dotted text.
};

struct Model {
  std::string name;
  std::string summary;
  std::vector<PortSpec> ports;  // The first is the main port.
  Schema properties;
  std::vector<MemorySpec> memories;
  std::vector<OperationSpec> actions;
  std::vector<OperationSpec> faults;
  std::vector<FindingSpec> findings;
  std::optional<NetworkSpec> network;

  // Makes a device. The constructor may read the context, but acts only from on_power_on().
  std::unique_ptr<Device> (*create)(Context& context) = nullptr;

  // Optional. Checks the rules that tie properties to each other. Throws Error, with the property
  // that has to give way as its field.
  void (*validate)(const Values& properties) = nullptr;

  // Optional. The identity properties of a device, made from a number that is unique to its name.
  NamedValues (*identity)(std::uint64_t unique) = nullptr;
};

}  // namespace wirefarm
