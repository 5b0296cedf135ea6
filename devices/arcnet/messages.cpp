#include "devices/arcnet/messages.hpp"

#include <array>

#include "devices/core/text.hpp"

namespace wirefarm::arcnet {
namespace {

constexpr std::size_t max_request_size = 8192;

struct Form {
  Operation::Kind kind;
  std::size_t header_size;  // The code, then the register and the count if it has them.
};

// By code, from 1.
constexpr std::array<Form, 5> forms{{
    {Operation::Kind::read, 2},
    {Operation::Kind::write, 2},
    {Operation::Kind::read, 4},
    {Operation::Kind::write, 4},
    {Operation::Kind::reset, 1},
}};

// Takes the first operation off `rest`. Returns what is wrong with it, or an empty text.
std::string take_operation(ByteView& rest, Operation& operation) {
  if (rest[0] == 0 || rest[0] > forms.size()) {
    return concat(to_hex(rest.first(1)), " is not an operation");
  }
  const Form& form = forms[rest[0] - 1];
  if (rest.size() < form.header_size) return "the operation is cut short";
  operation = {.kind = form.kind, .count = 1};
  if (form.header_size > 1) {
    if (rest[1] >= register_count) return concat("there is no register ", rest[1]);
    operation.address = static_cast<Register>(rest[1]);
  }
  if (form.header_size > 2) operation.count = rest[2] << 8 | rest[3];
  rest = rest.subspan(form.header_size);
  if (form.kind == Operation::Kind::write) {
    if (rest.size() < operation.count) return "the operation is cut short";
    operation.values = rest.first(operation.count);
    rest = rest.subspan(operation.count);
  }
  return {};
}

}  // namespace

std::string_view result_name(Result result) {
  static constexpr std::array<std::string_view, 6> names{
      "acknowledged",  "broadcast sent", "not acknowledged",
      "too many NAKs", "bad length",     "not on the ring, or queue full"};
  const auto index = static_cast<std::size_t>(result);
  return index < names.size() ? names[index] : "unknown";
}

Request parse_request(ByteView bytes) {
  if (bytes.size() > max_request_size) {
    return {.malformed = Malformed{0, concat("the request is over ", max_request_size, " bytes")}};
  }
  Request request;
  std::size_t read_count = 0;
  for (ByteView rest = bytes; !rest.empty();) {
    const std::size_t offset = bytes.size() - rest.size();
    Operation operation{};
    std::string reason = take_operation(rest, operation);
    if (reason.empty() && operation.kind == Operation::Kind::read) read_count += operation.count;
    if (read_count > max_read_count) {
      reason = concat("the request reads more than ", max_read_count, " bytes");
    }
    if (!reason.empty()) return {.malformed = Malformed{offset, std::move(reason)}};
    request.operations.push_back(operation);
  }
  return request;
}

std::optional<Malformed> check_send(ByteView bytes) {
  if (bytes.empty() || bytes[0] != message::send) return Malformed{0, "a message starts with 01"};
  if (bytes.size() < 2) return Malformed{1, "the destination is missing"};
  return std::nullopt;
}

}  // namespace wirefarm::arcnet
