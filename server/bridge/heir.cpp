#include "server/bridge/heir.hpp"

#include <algorithm>

#include <fcntl.h>
#include <poll.h>
#include <seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "server/bridge/call.hpp"

namespace wirefarm::bridge {
namespace {

// It reports a hang-up once no process has the filter.
int await(int descriptor, int milliseconds) {
  pollfd state{.fd = descriptor, .events = POLLIN};
  while (poll(&state, 1, milliseconds) < 0 && errno == EINTR) continue;
  return state.revents;
}

}  // namespace

Heir::Heir(int listener)
    : listener_(listener),
      records_(static_cast<Records*>(mmap(nullptr, sizeof(Records), PROT_READ | PROT_WRITE,
                                          MAP_SHARED | MAP_ANONYMOUS, -1, 0))) {
  std::array<int, 2> ends{};
  if (records_ == MAP_FAILED || pipe2(ends.data(), O_CLOEXEC) != 0)
    throw host_error("prepare for the bridge's end", errno);
  const Descriptor bridge(ends[0]);
  alive_ = Descriptor(ends[1]);
  process_ = fork();
  if (process_ < 0) throw host_error("prepare for the bridge's end", errno);
  if (process_ == 0) stand_by(listener, bridge.get(), *records_);
}

Heir::~Heir() {
  constexpr int time_for_threads_to_end = 10;
  const bool is_needless = (await(listener_, time_for_threads_to_end) & POLLHUP) != 0;
  alive_ = Descriptor();
  if (is_needless) waitpid(process_, nullptr, 0);
  munmap(records_, sizeof(Records));
}

std::uint64_t* Heir::free_record() {
  const auto found = std::ranges::find(*records_, 0);
  return found != records_->end() ? &*found : nullptr;
}

// The bridge has threads, so its fork may make nothing but system calls.
void Heir::stand_by(int listener, int bridge, const Records& records) {
  setsid();  // Signals to the bridge's group are not for us.
  prctl(PR_SET_NAME, "wirefarm-heir");
  // It must hold neither a port, nor a pipe whose reader waits for the end.
  const auto [low, high] = std::minmax(listener, bridge);
  const auto last = static_cast<int>(sysconf(_SC_OPEN_MAX));
  const bool closed_the_rest = close_range(high + 1, last, 0) == 0;
  for (int each = 0; each < (closed_the_rest ? high : last); ++each) {
    if (each != low && each != high) close(each);
  }
  await(bridge, -1);
  for (const std::uint64_t id : records) {
    if (id != 0) let_pass(listener, id);
  }
  while ((await(listener, -1) & POLLIN) != 0) {
    seccomp_notif notification{};
    if (seccomp_notify_receive(listener, &notification) == 0) let_pass(listener, notification.id);
  }
  _exit(0);
}

}  // namespace wirefarm::bridge
