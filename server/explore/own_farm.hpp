#pragma once

#include <filesystem>

#include "server/explore/process.hpp"
#include "wirefarm/v1/fleet.pb.h"

namespace wirefarm::explore {

class TemporaryFolder {
 public:
  TemporaryFolder();  // Throws Error.
  TemporaryFolder(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

// A server that runs one fleet, on loopback and with no state directory.
class OwnFarm {
 public:
  explicit OwnFarm(const v1::Fleet& fleet);  // Throws Error.

  const std::string& address() const { return address_; }

 private:
  TemporaryFolder folder_;
  Process server_;
  std::string address_;
};

// Lets the kernel pick the port numbers, so that several farms can run it. Returns false, and
// changes nothing, if the fleet has addresses that only one can have.
bool free_ports(v1::Fleet& fleet);

}  // namespace wirefarm::explore
