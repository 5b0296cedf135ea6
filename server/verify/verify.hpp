// Plays a recording's requests to one of a server's devices, and says how the answers compare.
#pragma once

#include "server/rpc/client.hpp"
#include "server/verify/judge.hpp"

namespace wirefarm::verify {

struct Options {
  std::string device;
  std::string port;   // Empty is the main one.
  bool live = false;  // The device itself gets the requests, as a proxy always does.
  Duration patience = std::chrono::seconds(1);
  Criteria criteria;
};

// The client can make no calls afterwards. Throws Error.
v1::Verification run(Client& client, std::vector<recording::Entry> entries, const Options& options);

}  // namespace wirefarm::verify
