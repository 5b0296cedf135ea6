// Where a recording's requests go: to a copy of the device, or to the device itself.
#pragma once

#include <memory>

#include "server/recording/recording.hpp"

namespace wirefarm {
class Client;
class Unit;
}  // namespace wirefarm

namespace wirefarm::verify {

// Any of these may throw Error.
class Bench {
 public:
  virtual ~Bench() = default;

  // A copy can be connected to anew, and waiting for it takes no real time.
  virtual bool is_copy() const = 0;
  virtual void connect() {}

  virtual Time now() const = 0;
  virtual void wait_until(Time time) = 0;

  // Returns once the request is in the log.
  virtual void send(ByteView request) = 0;

  // Both directions so far. An entry's line is its position here.
  const std::vector<recording::Entry>& log() const { return log_; }

 protected:
  void note(Time time, Direction direction, ByteView bytes) {
    log_.push_back({time, direction, to_bytes(bytes), static_cast<int>(log_.size())});
  }

 private:
  std::vector<recording::Entry> log_;
};

// Plugs into a unit that has not been started, in a farm whose clock is manual.
std::unique_ptr<Bench> make_copy_bench(Unit& unit, std::size_t port, std::size_t max_log_size);

// Cancels the client's calls when it goes.
std::unique_ptr<Bench> make_live_bench(Client& client, const std::string& device,
                                       const std::string& port, Medium medium);

}  // namespace wirefarm::verify
