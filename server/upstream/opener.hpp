// Looking up, connecting, opening and closing may all block, so each upstream's are done by a
// thread that the loop never waits for.
#pragma once

#include <memory>
#include <mutex>

#include "server/transport/descriptor.hpp"
#include "server/upstream/policy.hpp"

namespace wirefarm {

// One try at an upstream. Letting go of it calls the try off.
class Attempt {
 public:
  Attempt();  // Throws Error.

  // It becomes readable when there is a socket or a failure.
  int signal() const { return signal_.get(); }

  // A terminal's socket speaks RFC 2217. If that one ends, failure() says why.
  Descriptor take_socket();
  std::string failure() const;

  void succeed(Descriptor socket);
  void fail(std::string why);

 private:
  Descriptor signal_;
  mutable std::mutex mutex_;
  Descriptor socket_;
  std::string failure_;
};

class UpstreamOpener {
 public:
  explicit UpstreamOpener(std::vector<UpstreamPattern> patterns);
  UpstreamOpener(const UpstreamOpener&) = delete;

  // Gives the threads a moment to remove their lock files.
  ~UpstreamOpener();

  const UpstreamPolicy& policy() const { return policy_; }
  void trust(std::vector<UpstreamAddress> addresses) { policy_.trusted = std::move(addresses); }

  // The only way to an upstream, so nothing gets round the policy. Throws Error.
  std::shared_ptr<Attempt> open(const UpstreamAddress& address);

 private:
  struct Threads;

  UpstreamPolicy policy_;
  std::shared_ptr<Threads> threads_;
};

}  // namespace wirefarm
