#include "devices/arcnet/messages.hpp"

#include <array>

#include "devices/core/text.hpp"

namespace wirefarm::arcnet {
namespace {

constexpr std::size_t max_request_size = 8192;

struct Form {
  Operation::Kind kind;
  bool has_register;
  bool has_count;

  std::size_t header_size() const { return 1 + (has_register ? 1 : 0) + (has_count ? 2 : 0); }
};

// By code, from 1.
constexpr std::array<Form, 6> forms{{
    {Operation::Kind::read, true, false},
    {Operation::Kind::write, true, false},
    {Operation::Kind::read, true, true},
    {Operation::Kind::write, true, true},
    {Operation::Kind::reset, false, false},
    {Operation::Kind::wait, false, true},
}};

// Takes the first operation off `rest`. Returns what is wrong with it, or an empty text.
std::string take_operation(ByteView& rest, Operation& operation) {
  if (rest[0] == 0 || rest[0] > forms.size()) {
    return fmt::format("{} is not an operation", to_hex(rest.first(1)));
  }
  const Form& form = forms[rest[0] - 1];
  const std::size_t size = form.header_size();
  if (rest.size() < size) return "the operation is cut short";
  operation = {.kind = form.kind, .count = 1};
  if (form.has_register) {
    if (rest[1] >= register_count) return fmt::format("there is no register {}", rest[1]);
    operation.address = static_cast<Register>(rest[1]);
  }
  if (form.has_count) operation.count = rest[size - 2] << 8 | rest[size - 1];
  rest = rest.subspan(size);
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
    return {.malformed =
                Malformed{0, fmt::format("the request is over {} bytes", max_request_size)}};
  }
  Request request;
  std::size_t read_count = 0;
  for (ByteView rest = bytes; !rest.empty();) {
    const std::size_t offset = bytes.size() - rest.size();
    Operation operation{};
    std::string reason = take_operation(rest, operation);
    if (reason.empty() && operation.kind == Operation::Kind::read) read_count += operation.count;
    if (read_count > max_read_count) {
      reason = fmt::format("the request reads more than {} bytes", max_read_count);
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
