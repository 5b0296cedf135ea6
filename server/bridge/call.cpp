#include "server/bridge/call.hpp"

#include <array>
#include <fstream>

#include <fcntl.h>
#include <linux/capability.h>
#include <seccomp.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include "devices/core/text.hpp"
#include "server/base/log.hpp"

namespace wirefarm::bridge {
namespace {

void warn_of_closed_process(std::uint32_t process) {
  static bool has_warned = false;
  if (std::exchange(has_warned, true)) return;
  log_warning(
      fmt::format("process {} gets a plain PTY, since the bridge may not look into it. Run "
                  "both as one user, or give the bridge CAP_SYS_PTRACE",
                  process));
}

// It asks no file server, which could be slow, or be the very process that waits for us.
std::optional<std::array<std::uint64_t, 3>> identity_of(const std::string& path) {
  struct statx status {};
  if (statx(AT_FDCWD, path.c_str(), AT_STATX_DONT_SYNC, STATX_INO, &status) != 0) return {};
  return {{status.stx_dev_major, status.stx_dev_minor, status.stx_ino}};
}

}  // namespace

void let_pass(int listener, std::uint64_t id) {
  seccomp_notif_resp response{.id = id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
  seccomp_notify_respond(listener, &response);
}

Call::Call(int listener, const seccomp_notif& notification, std::uint64_t& record)
    : listener_(listener), notification_(notification), record_(record) {
  record_ = notification.id;
}

Call::~Call() {
  if (!is_answered_) let_pass(listener_, notification_.id);
  record_ = 0;
}

bool Call::is_ioctl() const { return notification_.data.nr == SYS_ioctl; }

bool Call::is_on(const std::string& device) {
  const auto descriptor = static_cast<int>(notification_.data.args[0]);
  const auto theirs = identity_of(fmt::format("/proc/{}/fd/{}", notification_.pid, descriptor));
  if (!theirs && errno == EACCES) warn_of_closed_process(notification_.pid);
  return theirs && theirs == identity_of(device);
}

bool Call::is_by_administrator() const {
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, static_cast<int>(notification_.pid)};
  std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> sets{};
  return syscall(SYS_capget, &header, sets.data()) == 0 &&
         (sets[0].effective & CAP_TO_MASK(CAP_SYS_ADMIN)) != 0;
}

// A thread that a signal wakes while it waits for us goes on waiting, but uninterruptibly.
bool Call::is_interrupted() const {
  std::string status;
  std::getline(std::ifstream(fmt::format("/proc/{0}/task/{0}/stat", notification_.pid)), status,
               '\0');
  return seccomp_notify_id_valid(listener_, notification_.id) != 0 ||
         status.find(") D ", status.rfind(')')) != status.npos;
}

void Call::answer(int error) {
  seccomp_notif_resp response{.id = notification_.id, .error = -error};
  if (!std::exchange(is_answered_, true)) seccomp_notify_respond(listener_, &response);
}

bool Call::copy(void* value, std::size_t size, Way way) {
  // If the caller has died, its id may be another process's.
  if (seccomp_notify_id_valid(listener_, notification_.id) != 0) return false;
  const iovec ours{value, size};
  const iovec theirs{reinterpret_cast<void*>(argument()), size};
  const ssize_t copied = (way == Way::in ? process_vm_readv : process_vm_writev)(
      static_cast<pid_t>(notification_.pid), &ours, 1, &theirs, 1, 0);
  if (copied == static_cast<ssize_t>(size)) return true;
  copied >= 0 || errno == EFAULT ? answer(EFAULT) : warn_of_closed_process(notification_.pid);
  return false;
}

}  // namespace wirefarm::bridge
