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

  // Makes `task` do nothing once this has ended.
  template <class Task>
  auto guard(Task task) const {
    return [alive = witness(), task = std::move(task)](auto&&... arguments) {
      if (!alive.expired()) task(std::forward<decltype(arguments)>(arguments)...);
    };
  }

  // Expires every witness given out so far.
  void renew() { token_.reset(); }

 private:
  mutable std::shared_ptr<const void> token_;
};

}  // namespace wirefarm
