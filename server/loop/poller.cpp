#include "server/loop/poller.hpp"

#include <span>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <sys/epoll.h>

#include "devices/core/error.hpp"
#include "server/base/prefetch.hpp"
#include "server/loop/loop.hpp"

namespace wirefarm {

struct Poller::Parts {
  Loop& loop;
  boost::asio::posix::stream_descriptor set;
  std::array<epoll_event, 128> events{};  // As many as Asio takes in a turn.
  std::span<epoll_event> pending;
};

Poller::Poller(Loop& loop) : parts_(new Parts{loop, {loop.io(), epoll_create1(EPOLL_CLOEXEC)}}) {
  await_events();
}

Poller::~Poller() = default;

void Poller::await_events() {
  parts_->set.async_wait(boost::asio::posix::stream_descriptor::wait_read,
                         [this](const auto& error) {
                           if (error) return;
                           dispatch();
                           await_events();
                         });
}

void Poller::dispatch() {
  auto& [loop, set, events, pending] = *parts_;
  const int count =
      epoll_wait(set.native_handle(), events.data(), static_cast<int>(events.size()), 0);
  for (pending = std::span(events).first(std::max(count, 0)); !pending.empty();
       pending = pending.subspan(1)) {
    if (pending.size() > 1) prefetch(static_cast<Watch*>(pending[1].data.ptr));
    loop.run_event([&event = pending.front()] {
      const auto is_ready = [&](unsigned way) {
        const auto* watch = static_cast<Watch*>(event.data.ptr);
        return watch != nullptr && (watch->wanted_ & way) != 0 &&
               (event.events & (way | EPOLLHUP | EPOLLERR)) != 0;
      };
      if (is_ready(EPOLLIN)) static_cast<Watch*>(event.data.ptr)->on_readable();
      if (is_ready(EPOLLOUT)) static_cast<Watch*>(event.data.ptr)->on_writable();
    });
  }
}

Poller::Watch::Watch(Loop& loop, int descriptor)
    : poller_(loop.poller()), descriptor_(descriptor) {}

Poller::Watch::~Watch() {
  epoll_ctl(poller_.parts_->set.native_handle(), EPOLL_CTL_DEL, descriptor_, nullptr);
  for (epoll_event& event : poller_.parts_->pending) {
    if (event.data.ptr == this) event.data.ptr = nullptr;
  }
}

// One that wants nothing leaves the set, which would otherwise go on reporting a hang-up.
void Poller::Watch::want(bool input, bool output) {
  epoll_event event{(input ? EPOLLIN : 0U) | (output ? EPOLLOUT : 0U), {this}};
  if (event.events == wanted_) return;
  const int change = wanted_ == 0        ? EPOLL_CTL_ADD
                     : event.events == 0 ? EPOLL_CTL_DEL
                                         : EPOLL_CTL_MOD;
  if (epoll_ctl(poller_.parts_->set.native_handle(), change, descriptor_, &event) != 0) {
    throw Error(Refusal::exhausted, "the host's limit fs.epoll.max_user_watches is used up");
  }
  wanted_ = event.events;
}

}  // namespace wirefarm
