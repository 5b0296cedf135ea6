// Which upstreams a farm may open.
#pragma once

#include <vector>

#include "server/upstream/address.hpp"

namespace wirefarm {

// An upstream with wildcards. Its parts are matched one by one, so that no star can span two.
class UpstreamPattern {
 public:
  explicit UpstreamPattern(std::string_view text);  // Throws Error.

  bool matches(const UpstreamAddress& address) const;
  bool has_wildcard() const { return has_wildcard_; }

 private:
  Scheme scheme_;
  std::string place_;
  std::string port_;
  bool has_wildcard_;  // In the place.
};

struct UpstreamPolicy {
  std::vector<UpstreamPattern> patterns;
  std::vector<UpstreamAddress> trusted;  // Those of the fleet file.

  // Both throw Error. The second is for the file that an allowed path turns out to lead to.
  void check(const UpstreamAddress& address) const;
  void check_target(const UpstreamAddress& address, const std::string& real_path) const;

 private:
  bool has_pattern_for(const UpstreamAddress& address) const;
};

}  // namespace wirefarm
