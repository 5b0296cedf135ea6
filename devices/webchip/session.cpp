#include "devices/webchip/session.hpp"

#include <utility>

namespace wirefarm::webchip {

void Session::open(const Packet& request, Connection connection, std::size_t buffer_size) {
  server_ = request.server;
  sequence_.start(request.sequence);
  disturbed_ = false;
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

void Session::on_disturbance() {
  sequence_.on_disturbance();
  disturbed_ = true;
}

// CONT starts the numbering afresh, so it is never a repeat.
const Packet* Session::earlier_reply(const Packet& request) const {
  const bool repeats = last_ && last_->request == request && request.command != Command::connect &&
                       !sequence_.has_come_round(request.sequence);
  return repeats ? &last_->reply : nullptr;
}

std::optional<std::string> Session::follow(const Packet& request) {
  const bool answered = std::exchange(last_, nullptr) != nullptr;
  if (request.command != Command::connect && connection_of(request.server) == Connection::none) {
    lose_count();
    return std::nullopt;
  }
  return sequence_.advance(request, !answered);
}

void Session::overhear(const Packet& request) {
  if (request.server == server_ && request.command != Command::discover) {
    sequence_.overhear(request);
  }
}

void Session::remember(const Packet& request, const Packet& reply) {
  last_ = std::make_unique<Exchange>(Exchange{request, reply});
}

void Session::forget() {
  last_.reset();
  lose_count();
}

}  // namespace wirefarm::webchip
