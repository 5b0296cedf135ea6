// A system call of the command's, which waits in the kernel for our answer.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include <linux/seccomp.h>

#include "server/transport/descriptor.hpp"

namespace wirefarm::bridge {

// Has the kernel carry a call out, as if there were no filter. It is safe after a fork.
void let_pass(int listener, std::uint64_t id);

class Call {
 public:
  // Not an errno that programs see: the kernel starts the call again, or makes it EINTR, as the
  // signal's handler asks.
  static constexpr int restart = 512;

  // While it waits, `record` holds its id.
  Call(int listener, const seccomp_notif& notification, std::uint64_t& record);
  Call(const Call&) = delete;

  // One that has had no answer is left to the kernel.
  ~Call();

  bool is_ioctl() const;
  unsigned request() const { return static_cast<unsigned>(notification_.data.args[1]); }
  std::uint64_t argument() const { return notification_.data.args[2]; }

  // Whether the ioctl's descriptor is this device.
  bool is_on(const std::string& device);

  bool is_by_administrator() const;

  // Whether the caller has died, or has a signal to handle.
  bool is_interrupted() const;

  void answer(int error = 0);

  // What the argument points to. If that cannot be had, the call is over.
  template <class Value>
  std::optional<Value> take() {
    Value value{};
    return copy(&value, sizeof value, Way::in) ? std::optional(value) : std::nullopt;
  }

  // Answers, with this where the argument points.
  template <class Value>
  void give(Value value) {
    if (copy(&value, sizeof value, Way::out)) answer();
  }

 private:
  enum class Way { in, out };

  bool copy(void* value, std::size_t size, Way way);

  int listener_;
  seccomp_notif notification_;
  std::uint64_t& record_;
  bool is_answered_ = false;
};

using CallPointer = std::unique_ptr<Call>;

}  // namespace wirefarm::bridge
