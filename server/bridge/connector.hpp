// Keeps one port connected to its device, through faults and restarts of the farm.
#pragma once

#include <thread>

#include "server/bridge/dialer.hpp"
#include "server/bridge/private_dev.hpp"
#include "server/bridge/relay.hpp"

namespace wirefarm::bridge {

struct PortOptions {
  Destination destination;
  std::filesystem::path path;
  PtyAccess access;
  std::optional<UsbAdapter> adapter;  // Then the path is in a private /dev.
  Duration timeout{};                 // For the first connection. Later ones are tried for ever.
  bool unplugs = false;               // The port goes with the connection.
};

class Connector {
 public:
  class Owner {
   public:
    virtual void on_first_connection() = 0;
    virtual void on_failure(const Error& error) = 0;

   protected:
    ~Owner() = default;
  };

  Connector(Loop& loop, const PortOptions& options, Owner& owner);

  Relay& relay() { return relay_; }
  bool has_connected() const { return has_connected_; }

  // As Relay::close(), and it dials no more.
  void close(bool patient, Loop::Task done);

 private:
  void dial();
  void dial_soon();
  void on_connected(Dialer::Connection connection);
  void on_failed(const Error& error);

  Loop& loop_;
  const PortOptions& options_;
  Owner& owner_;
  Dialer dialer_;
  Relay relay_;
  Timer redial_;
  std::string last_complaint_;
  bool has_connected_ = false;
  bool is_closing_ = false;
  std::jthread dialing_;  // Last, so that it ends before what it uses.
};

}  // namespace wirefarm::bridge
