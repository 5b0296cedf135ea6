#include "devices/pd601/message.hpp"

namespace wirefarm::pd601 {
namespace {

constexpr std::size_t header_size = 5;

// The longest LONGSTORE, with room for a route through several gateways.
constexpr std::size_t max_relayed_size = 280;

bool can_be_relayed(ByteView message) {
  return message.size() <= max_relayed_size && parse_request(message) && message[0] >= 1 &&
         message[0] <= every_node;
}

bool has_its_data(const Request& request) {
  if (request.is_load()) return request.data.size() == 1;
  if (request.instruction == Instruction::test_and_set) return request.data.size() <= 1;
  return !request.data.empty();
}

}  // namespace

bool Request::carries(std::size_t size) const {
  return size <= max_short_size || instruction == Instruction::long_load ||
         instruction == Instruction::long_store;
}

bool Request::writes() const {
  return instruction == Instruction::relay ? parse_request(data)->writes() : !is_load();
}

std::optional<Request> parse_request(ByteView message) {
  if (message.size() < header_size) return std::nullopt;
  Request request{.node = message[0], .instruction = Instruction{message[1]}};
  if (request.instruction < Instruction::store || request.instruction > Instruction::relay) {
    return std::nullopt;
  }
  if (request.instruction == Instruction::relay) {
    request.data = message.subspan(2);
    return can_be_relayed(request.data) ? std::optional(request) : std::nullopt;
  }
  request.number = static_cast<std::uint16_t>(message[2] << 8 | message[3]);
  request.offset = message[4];
  request.data = message.subspan(header_size);
  return has_its_data(request) ? std::optional(request) : std::nullopt;
}

std::optional<Reply> parse_reply(ByteView message) {
  if (message.size() < 2) return std::nullopt;
  const Status status{message[1]};
  if (status > Status::time_out || (status != Status::done && message.size() > 2)) {
    return std::nullopt;
  }
  return Reply{status, to_bytes(message.subspan(2))};
}

Bytes encode_reply(std::uint8_t node, const Reply& reply) {
  Bytes message = reply.data;
  message.insert(message.begin(), {node, static_cast<std::uint8_t>(reply.status)});
  return message;
}

}  // namespace wirefarm::pd601
