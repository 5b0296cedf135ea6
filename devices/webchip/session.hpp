// The connection to a server, and the last exchange on it.
#pragma once

#include <memory>

#include "devices/webchip/sequence.hpp"

namespace wirefarm::webchip {

enum class Connection : std::uint8_t { none, ordinary, super };

inline constexpr std::string_view connection_names[] = {"none", "ordinary", "super"};

class Session {
 public:
  void open(const Packet& request, Connection connection, std::size_t buffer_size);
  void close() { connection_ = Connection::none; }

  // That server knows that it needs a new CONT: it ended the connection, or saw the call end.
  void inform(std::uint32_t server) { informed_server_ = server; }

  // Whether the sender could take itself for connected, though it is not. An error reply does not
  // put it right, because it gives no reason.
  bool sender_may_be_unaware(const Packet& request) const;

  void on_restart();
  void on_disturbance();

  // Whether the server may be wrong about the chip, because of something since its last CONT.
  bool is_disturbed() const { return disturbed_; }

  // What CONT gave.
  std::size_t buffer_size() const { return buffer_size_; }

  std::uint32_t server() const { return server_; }
  Connection connection() const { return connection_; }
  Connection connection_of(std::uint32_t server) const {
    return server == server_ ? connection_ : Connection::none;
  }

  // The reply that the request already had, if it is the last one sent again.
  const Packet* earlier_reply(const Packet& request) const;

  // Takes a new request, and says what is wrong with its sequence number, if anything is.
  std::optional<std::string> follow(const Packet& request);

  // The same for a request that has an earlier reply.
  std::optional<std::string> follow_repeat(const Packet& request) {
    return sequence_.repeat(request);
  }

  // Takes a request to another chip.
  void overhear(const Packet& request);

  // For a request that was carried out. One that was not may come again under the same number.
  void remember(const Packet& request, const Packet& reply);

  // The datasheet does not say whether a broadcast uses up a number, so any may follow it.
  void forget();

  // For a frame that may have used up a number: one that was unreadable or lost, or a DISV.
  void lose_count() { sequence_.lose_count(); }

 private:
  struct Exchange {
    Packet request;
    Packet reply;
  };

  std::unique_ptr<Exchange> last_;
  std::unique_ptr<Exchange> before_restart_;  // Its reply may have been lost.
  std::uint32_t server_ = 0;
  std::optional<std::uint32_t> informed_server_;
  std::uint8_t buffer_size_ = 0;
  Connection connection_ = Connection::none;
  Sequence sequence_;
  bool disturbed_ = false;
};

}  // namespace wirefarm::webchip
