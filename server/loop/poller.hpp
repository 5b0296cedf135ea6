// Tells of descriptors that are ready. Asio's own waits cost an epoll_ctl each, and its reads a
// buffer for each idle client. So clients stay registered in one epoll set, for which Asio waits.
#pragma once

#include <memory>

namespace wirefarm {

class Loop;

class Poller {
 public:
  class Watch;

  explicit Poller(Loop& loop);
  ~Poller();

 private:
  struct Parts;

  void await_events();
  void dispatch();

  std::unique_ptr<Parts> parts_;
};

// Each call is an event, and comes again for as long as the descriptor is ready.
class Poller::Watch {
 public:
  Watch(const Watch&) = delete;

  // A hang-up or an error counts as whichever is wanted. Throws Error.
  void want(bool input, bool output);

 protected:
  // The descriptor must outlive the watch.
  Watch(Loop& loop, int descriptor);
  virtual ~Watch();

  int descriptor() const { return descriptor_; }

  // Either may destroy the watch.
  virtual void on_readable() = 0;
  virtual void on_writable() {}

 private:
  friend class Poller;

  Poller& poller_;
  int descriptor_;
  unsigned wanted_ = 0;
};

}  // namespace wirefarm
