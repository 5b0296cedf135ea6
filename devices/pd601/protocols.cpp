#include "devices/pd601/protocols.hpp"

#include <algorithm>
#include <array>

#include "devices/core/text.hpp"
#include "devices/pd601/formats.hpp"
#include "devices/pd601/message.hpp"
#include "devices/pd601/registers.hpp"

namespace wirefarm::pd601 {
namespace {

constexpr std::size_t max_piece_size = 16;
constexpr std::size_t max_line_size = 80;

constexpr std::array<std::string_view, 8> instruction_names{
    "STORE", "LOAD", "AND", "OR", "TAS", "LONGLOAD", "LONGSTORE", "RELAY"};

constexpr std::array<std::string_view, 8> status_names{
    "done",         "write_protection", "no_such_variable",   "bad_format",
    "buffer_empty", "buffer_full",      "answer_comes_later", "time_out"};

Decoded describe(const Request& request) {
  Decoded decoded{std::string(instruction_names.at(static_cast<int>(request.instruction) - 1)),
                  {{"node", fmt::format("{}", request.node)}}};
  if (request.instruction == Instruction::relay) {
    decoded.fields.emplace_back("request", to_hex(request.data));
    return decoded;
  }
  const Register* variable = find_register(request.number);
  decoded.fields.emplace_back("register", variable != nullptr
                                              ? std::string(variable->name)
                                              : to_hex(encode_integer(request.number, 2), ""));
  decoded.fields.emplace_back("offset", fmt::format("{}", request.offset));
  if (request.is_load()) {
    decoded.fields.emplace_back("count", fmt::format("{}", request.data[0]));
  } else if (!request.data.empty()) {
    decoded.fields.emplace_back("data", to_hex(request.data));
  }
  return decoded;
}

// The direction tells nothing: as a gateway the device sends requests and hears replies.
Decoded decode_message(Direction /*direction*/, ByteView message) {
  if (const auto request = parse_request(message)) return describe(*request);
  const auto reply = parse_reply(message);
  if (!reply) return {"malformed"};
  Decoded decoded{"reply",
                  {{"node", fmt::format("{}", message[0])},
                   {"status", std::string(status_names.at(static_cast<int>(reply->status)))}}};
  if (!reply->data.empty()) decoded.fields.emplace_back("data", to_hex(reply->data));
  return decoded;
}

Decoded decode_data(Direction direction, ByteView frame) {
  return raw_bytes.decode(direction, frame);
}

Decoded decode_line(Direction /*direction*/, ByteView frame) {
  return {"modem", {{"text", printable(trim(as_text(frame)))}}};
}

template <std::size_t Size>
std::optional<Cut> cut_at_most(ByteView pending, bool /*discarding*/) {
  return Cut{FrameKind::whole, std::min(pending.size(), Size)};
}

std::optional<Cut> cut_line(ByteView pending, bool /*discarding*/) {
  const std::size_t end = as_text(pending).substr(0, max_line_size).find('\n');
  if (end != std::string_view::npos) return Cut{FrameKind::whole, end + 1};
  if (pending.size() >= max_line_size) return Cut{FrameKind::oversized, max_line_size};
  return std::nullopt;
}

}  // namespace

const Protocol register_messages{
    .medium = Medium::messages, .decode = decode_message, .patience = reply_time};

const Protocol data_pieces{
    .medium = Medium::stream, .cut = cut_at_most<max_piece_size>, .decode = decode_data};

const Protocol data_bytes{.medium = Medium::stream, .cut = cut_at_most<1>, .decode = decode_data};

const Protocol modem_lines{.medium = Medium::stream,
                           .cut = cut_line,
                           .decode = decode_line,
                           .silence = std::chrono::milliseconds(100)};

std::vector<std::string> frame_names() {
  std::vector<std::string> names{"reply", "malformed", "data", "modem"};
  names.insert(names.begin(), instruction_names.begin(), instruction_names.end());
  return names;
}

std::vector<std::string> field_names() {
  return {"node", "register", "offset", "count", "data", "request", "status", "text"};
}

}  // namespace wirefarm::pd601
