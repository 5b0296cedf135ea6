#include "devices/webchip/session.hpp"

#include <utility>

#include "devices/core/text.hpp"

namespace wirefarm::webchip {

void Session::open(const Packet& request, Connection connection, std::size_t buffer_size) {
  server_ = request.server;
  sequence_ = request.sequence;
  connection_ = connection;
  buffer_size_ = static_cast<std::uint8_t>(buffer_size);
  informed_server_.reset();
  before_restart_.reset();
}

bool Session::sender_may_be_unaware(const Packet& request) const {
  if (connection_of(request.server) != Connection::none) return false;
  return informed_server_ != request.server ||
         (before_restart_ && before_restart_->request == request);
}

void Session::on_restart() {
  before_restart_ = std::move(last_);
  lose_count();
}

// CONT starts the numbering afresh, so it is never a repeat.
const Packet* Session::earlier_reply(const Packet& request) const {
  const bool repeats = last_ && last_->request == request && request.command != Command::connect;
  return repeats ? &last_->reply : nullptr;
}

std::optional<std::string> Session::follow(const Packet& request) {
  const bool answered = last_ && last_->request.sequence == sequence_;
  last_.reset();
  if (request.command == Command::connect) {
    lose_count();  // It may yet fail, and leave the old connection standing.
    if (request.sequence <= 1) return std::nullopt;
    return concat("CONT has the number ", request.sequence, ", not 0 or 1");
  }
  if (connection_of(request.server) == Connection::none) return std::nullopt;
  const auto before = std::exchange(sequence_, request.sequence);
  if (!before || (request.sequence == *before && !answered)) return std::nullopt;
  const int due = (*before + 1) % sequence_count;
  if (request.sequence == due) return std::nullopt;
  return concat(name_of(request.command), " has the number ", request.sequence, ", not ", due);
}

void Session::remember(const Packet& request, const Packet& reply) {
  last_ = std::make_unique<Exchange>(Exchange{request, reply});
}

void Session::forget() {
  last_.reset();
  sequence_.reset();
}

}  // namespace wirefarm::webchip
