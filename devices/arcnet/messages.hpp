// The messages of the `packets` and `host` ports, which are our own.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "devices/arcnet/registers.hpp"

namespace wirefarm::arcnet {

// The first byte of a message.
namespace message {
inline constexpr std::uint8_t send = 0x01;
inline constexpr std::uint8_t reply = 0x80;
inline constexpr std::uint8_t received = 0x81;
inline constexpr std::uint8_t result = 0x82;
inline constexpr std::uint8_t reconfigured = 0x83;
inline constexpr std::uint8_t interrupt = 0x90;
inline constexpr std::uint8_t error = 0xFF;
}  // namespace message

enum class Result : std::uint8_t {
  acknowledged,
  broadcast_sent,
  not_acknowledged,
  too_many_naks,
  bad_length,
  not_sent,  // The node is not on the ring, or its queue is full.
};

std::string_view result_name(Result result);

// With every byte escaped, a reply of this many still fits in one SLIP message.
inline constexpr std::size_t max_read_count = 4000;

struct Operation {
  enum class Kind { read, write, reset, wait };

  Kind kind;
  Register address{};
  std::size_t count = 0;  // Of accesses, or of microseconds.
  ByteView values;        // Of a write. Points into the request.
};

struct Malformed {
  std::size_t offset = 0;
  std::string reason;

  Bytes reply() const { return {message::error, low_byte(offset >> 8), low_byte(offset)}; }
};

struct Request {
  std::vector<Operation> operations;
  std::optional<Malformed> malformed;
};

Request parse_request(ByteView bytes);

// What is wrong with a message to the `packets` port, if anything.
std::optional<Malformed> check_send(ByteView bytes);

}  // namespace wirefarm::arcnet
