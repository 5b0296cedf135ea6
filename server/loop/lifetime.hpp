#pragma once

#include <memory>

namespace wirefarm {

// Lets a callback find out that its owner has gone, or has lost interest.
class Lifetime {
 public:
  using Witness = std::weak_ptr<const void>;

  Lifetime() = default;
  Lifetime(const Lifetime&) = delete;

  Witness witness() const {
    if (!token_) token_ = std::make_shared<char>();
    return token_;
  }

  // Expires every witness given out so far.
  void renew() { token_.reset(); }

 private:
  mutable std::shared_ptr<const void> token_;
};

}  // namespace wirefarm
