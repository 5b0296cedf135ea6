// The connection to a server, and the sequence numbers on it (Table 21).
#pragma once

#include <memory>

#include "devices/webchip/packet.hpp"

namespace wirefarm::webchip {

enum class Connection : std::uint8_t { none, ordinary, super };

inline constexpr std::string_view connection_names[] = {"none", "ordinary", "super"};

class Session {
 public:
  void open(std::uint32_t server, Connection connection, std::size_t buffer_size);
  void close() { connection_ = Connection::none; }

  // The connection is about to end, and its server will not be told.
  void mark_lost();

  // True once for that server: its next command is how it finds out.
  bool breaks_news_to(std::uint32_t server);

  // What CONT gave.
  std::size_t buffer_size() const { return buffer_size_; }

  Connection connection() const { return connection_; }
  Connection connection_of(std::uint32_t server) const {
    return server == server_ ? connection_ : Connection::none;
  }

  // The reply that the request already had, if it is the last one sent again.
  const Packet* earlier_reply(const Packet& request) const;

  // Takes a new request, and says what is wrong with its sequence number, if anything is.
  std::optional<std::string> follow(const Packet& request);

  // For a request that was carried out. One that was not may come again under the same number.
  void remember(const Packet& request, const Packet& reply);

  // The datasheet does not say whether a broadcast uses up a number, so any may follow it.
  void forget();

  // A frame that could not be read may have used up a number.
  void lose_count() { sequence_.reset(); }

 private:
  struct Exchange {
    Packet request;
    Packet reply;
  };

  std::unique_ptr<Exchange> last_;
  std::uint32_t server_ = 0;
  std::optional<std::uint32_t> unaware_server_;
  std::uint8_t buffer_size_ = 0;
  Connection connection_ = Connection::none;
  std::optional<std::uint8_t> sequence_;
};

}  // namespace wirefarm::webchip
