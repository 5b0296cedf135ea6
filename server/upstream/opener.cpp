#include "server/upstream/opener.hpp"

#include <array>
#include <condition_variable>
#include <thread>

#include <sys/eventfd.h>
#include <sys/socket.h>

#include "server/transport/dial.hpp"
#include "server/upstream/terminal_server.hpp"

namespace wirefarm {
namespace {

using namespace std::chrono_literals;

// Those that were called off count too, while a driver or the resolver holds them.
constexpr int max_threads = 1024;

using Caller = std::weak_ptr<Attempt>;

void succeed(const Caller& caller, Descriptor socket) {
  if (const auto attempt = caller.lock()) attempt->succeed(std::move(socket));
}

void open_socket(const UpstreamAddress& address, const Caller& caller) {
  const int type = address.scheme == Scheme::udp ? SOCK_DGRAM : SOCK_STREAM;
  const std::vector<SocketAddress> choices = resolve_host(address.place, address.port);
  for (const SocketAddress& choice : choices) {
    try {
      if (!caller.expired()) succeed(caller, dial(choice, type));
      return;
    } catch (const Error&) {
      if (&choice == &choices.back()) throw;
    }
  }
}

// After a power cycle, the last thread may not yet have let go of the port.
std::unique_ptr<HostTerminal> open_terminal(const UpstreamAddress& address,
                                            const UpstreamPolicy& policy, const Caller& caller) {
  const auto check = [&](const std::string& real_path) { policy.check_target(address, real_path); };
  for (int tries_left = 50; !caller.expired(); --tries_left) {
    try {
      return std::make_unique<HostTerminal>(address.place, check);
    } catch (const Error& error) {
      if (error.refusal() != Refusal::already_exists || tries_left == 0) throw;
    }
    std::this_thread::sleep_for(10ms);
  }
  return nullptr;
}

// The loop's end holds little, so that a slow line soon holds the gateway up.
std::pair<Descriptor, Descriptor> make_socket_pair() {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends.data()) != 0)
    throw host_error("open a socket", errno);
  constexpr int size = 4096;
  setsockopt(ends[0], SOL_SOCKET, SO_SNDBUF, &size, sizeof size);
  return {Descriptor(ends[0]), Descriptor(ends[1])};
}

void work(const UpstreamAddress& address, const UpstreamPolicy& policy, const Caller& caller) {
  Descriptor own_end;  // It is closed only once the failure can be read.
  try {
    if (!address.is_terminal()) return open_socket(address, caller);
    const auto terminal = open_terminal(address, policy, caller);
    if (!terminal) return;
    auto ends = make_socket_pair();
    own_end = std::move(ends.second);
    succeed(caller, std::move(ends.first));
    serve_terminal(*terminal, own_end);
  } catch (const std::exception& error) {
    if (const auto attempt = caller.lock()) attempt->fail(error.what());
  }
}

}  // namespace

Attempt::Attempt() : signal_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (!signal_ || is_spare_descriptor(signal())) throw host_error("open it", EMFILE);
}

Descriptor Attempt::take_socket() {
  const std::scoped_lock lock(mutex_);
  return std::move(socket_);
}

std::string Attempt::failure() const {
  const std::scoped_lock lock(mutex_);
  return failure_;
}

void Attempt::succeed(Descriptor socket) {
  const std::scoped_lock lock(mutex_);
  socket_ = std::move(socket);
  eventfd_write(signal(), 1);
}

void Attempt::fail(std::string why) {
  const std::scoped_lock lock(mutex_);
  failure_ = std::move(why);
  eventfd_write(signal(), 1);
}

struct UpstreamOpener::Threads {
  std::mutex mutex;
  std::condition_variable ended;
  int count = 0;
};

UpstreamOpener::UpstreamOpener(std::vector<UpstreamPattern> patterns)
    : policy_{std::move(patterns)}, threads_(std::make_shared<Threads>()) {}

UpstreamOpener::~UpstreamOpener() {
  std::unique_lock lock(threads_->mutex);
  threads_->ended.wait_for(lock, 1s, [this] { return threads_->count == 0; });
}

std::shared_ptr<Attempt> UpstreamOpener::open(const UpstreamAddress& address) {
  policy_.check(address);
  auto attempt = std::make_shared<Attempt>();
  const std::scoped_lock lock(threads_->mutex);
  if (threads_->count >= max_threads)
    throw Error(Refusal::exhausted, "too many upstreams are still being opened or closed");
  try {
    std::thread([address, policy = policy_, caller = Caller(attempt), threads = threads_] {
      work(address, policy, caller);
      const std::scoped_lock ending(threads->mutex);
      --threads->count;
      threads->ended.notify_all();
    }).detach();
  } catch (const std::system_error& error) {
    throw host_error("start a thread", error.code().value());
  }
  ++threads_->count;
  return attempt;
}

}  // namespace wirefarm
