#include <condition_variable>
#include <mutex>
#include <thread>

#include "devices/core/slip.hpp"
#include "server/journal/wire_frame.hpp"
#include "server/messages/values.hpp"
#include "server/rpc/client.hpp"
#include "server/verify/bench.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm::verify {
namespace {

using std::chrono::steady_clock;

// How long a request that the server has taken may be in showing up among its frames.
constexpr std::chrono::seconds patience(30);

// Speaks through SendBytes and listens through RecordFrames, so it leaves nothing on the server.
class LiveBench final : public Bench {
 public:
  LiveBench(Client& client, const std::string& device, const std::string& port, Medium medium)
      : client_(client), medium_(medium) {
    request_.set_target(device);
    request_.set_port(port);
    request_.set_direction("to_device");
    v1::RecordFramesRequest frames;
    frames.set_target(device);
    frames.set_port(port);
    listener_ = std::jthread([this, frames] { listen(frames); });
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return !responses_.empty() || failure_; });
    began_ = steady_clock::now();
  }

  ~LiveBench() override { client_.cancel(); }

 private:
  bool is_copy() const override { return false; }
  Time now() const override { return steady_clock::now() - began_; }

  void wait_until(Time time) override {
    while (take_frames(time)) continue;
  }

  void send(ByteView request) override {
    const Bytes data = medium_ == Medium::messages ? slip::decode(request) : to_bytes(request);
    if (data.empty()) return;
    unheard_ += medium_ == Medium::messages ? slip::encode(data).size() : data.size();
    request_.set_data(std::string(as_text(data)));
    client_.call<v1::SendBytesResponse>(request_);
    for (const Time deadline = now() + patience; unheard_ > 0;) {
      if (!take_frames(deadline)) throw Error(request_.target() + " does not take requests");
    }
  }

  // Returns false if the deadline came first.
  bool take_frames(Time deadline) {
    std::unique_lock lock(mutex_);
    changed_.wait_until(lock, began_ + deadline,
                        [this] { return !responses_.empty() || failure_; });
    if (failure_) throw *failure_;
    for (const v1::RecordFramesResponse& response : std::exchange(responses_, {})) {
      for (const v1::RecordedFrame& frame : response.frames()) take(frame);
    }
    return now() < deadline;
  }

  void take(const v1::RecordedFrame& frame) {
    const Direction direction = parse_direction(frame.direction()).value();
    if (direction == Direction::to_device) {
      if (frame.data().size() > unheard_)
        throw Error("something else is talking to " + request_.target() + "; stop it first");
      unheard_ -= frame.data().size();
    }
    note(from_proto(frame.time(), "time"), direction, as_bytes(frame.data()));
  }

  void listen(const v1::RecordFramesRequest& request) {
    Error failure("the server ended the call");
    try {
      v1::RecordFramesResponse response;
      client_.stream(request, response, [&] {
        const std::lock_guard lock(mutex_);
        responses_.push_back(response);
        changed_.notify_one();
        return true;
      });
    } catch (const Error& error) {
      failure = error;
    }
    const std::lock_guard lock(mutex_);
    failure_ = failure;
    changed_.notify_one();
  }

  Client& client_;
  Medium medium_;
  v1::SendBytesRequest request_;
  steady_clock::time_point began_;
  std::size_t unheard_ = 0;  // Bytes that were sent, and are not yet in the log.

  std::mutex mutex_;  // For the next two.
  std::vector<v1::RecordFramesResponse> responses_;
  std::optional<Error> failure_;
  std::condition_variable changed_;
  std::jthread listener_;
};

}  // namespace

std::unique_ptr<Bench> make_live_bench(Client& client, const std::string& device,
                                       const std::string& port, Medium medium) {
  return std::make_unique<LiveBench>(client, device, port, medium);
}

}  // namespace wirefarm::verify
