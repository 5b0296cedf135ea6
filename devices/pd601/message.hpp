// Register messages. The instructions are P-NET's, but the format is ours.
#pragma once

#include <optional>

#include "devices/core/address.hpp"
#include "devices/core/bytes.hpp"

namespace wirefarm::pd601 {

inline constexpr std::uint8_t last_node = 125;
inline constexpr std::uint8_t every_node = 126;

// More data than this takes LONGLOAD or LONGSTORE.
inline constexpr std::size_t max_short_size = 56;

enum class Instruction : std::uint8_t {
  store = 1,
  load,
  bitwise_and,
  bitwise_or,
  test_and_set,
  long_load,
  long_store,
  relay,  // A gateway request: the data is a request for a node on the other port.
};

enum class Status : std::uint8_t {
  done,
  write_protection,
  no_such_variable,
  bad_format,
  buffer_empty,
  buffer_full,
  answer_comes_later,
  time_out,
};

struct Request {
  std::uint8_t node = 0;
  Instruction instruction = Instruction::load;
  std::uint16_t number = 0;  // SWNo.
  std::uint8_t offset = 0;
  ByteView data;
  Peer from;

  bool is_load() const {
    return instruction == Instruction::load || instruction == Instruction::long_load;
  }
  bool is_store() const {
    return instruction == Instruction::store || instruction == Instruction::long_store;
  }

  // Whether the instruction can move this many bytes.
  bool carries(std::size_t size) const;

  // Whether it changes a variable, here or at the end of its route.
  bool writes() const;
};

struct Reply {
  Status status = Status::done;
  Bytes data;
};

std::optional<Request> parse_request(ByteView message);

// Only `done` comes with data, so no request can be taken for a reply.
std::optional<Reply> parse_reply(ByteView message);
Bytes encode_reply(std::uint8_t node, const Reply& reply);

}  // namespace wirefarm::pd601
