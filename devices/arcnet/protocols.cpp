#include "devices/arcnet/protocols.hpp"

#include <array>

#include "devices/arcnet/chip.hpp"
#include "devices/arcnet/messages.hpp"
#include "devices/core/text.hpp"

namespace wirefarm::arcnet {
namespace {

constexpr std::size_t max_operations_shown = 32;

struct RegisterNames {
  std::string_view read;
  std::string_view written;
};

constexpr std::array<RegisterNames, register_count> register_names{{
    {"status", "mask"},
    {"diagnostics", "command"},
    {"pointer_high", "pointer_high"},
    {"pointer_low", "pointer_low"},
    {"data", "data"},
    {"sub_address", "sub_address"},
    {"configuration", "configuration"},
    {"register_7", "register_7"},
}};

std::string describe(const Operation& operation) {
  if (operation.kind == Operation::Kind::reset) return "hardware reset";
  const RegisterNames& names = register_names[static_cast<std::size_t>(operation.address)];
  const std::string times = operation.count == 1 ? "" : fmt::format(" x{}", operation.count);
  if (operation.kind == Operation::Kind::read) return fmt::format("read {}{}", names.read, times);
  if (operation.count != 1) return fmt::format("write {}{}", names.written, times);
  std::string text = fmt::format("write {} {}", names.written, to_hex(operation.values));
  if (operation.address == Register::command) {
    text += fmt::format(" ({})", Chip::command_name(operation.values[0]).value_or("undefined"));
  }
  return text;
}

Decoded describe(const Malformed& malformed) {
  return {"malformed",
          {{"offset", fmt::format("{}", malformed.offset)}, {"reason", malformed.reason}}};
}

Decoded describe_packet(std::string name, ByteView addressed) {
  if (addressed.size() < 2) return {"malformed"};
  return {std::move(name),
          {{"source", fmt::format("{}", addressed[0])},
           {"destination", fmt::format("{}", addressed[1])},
           {"length", fmt::format("{}", addressed.size() - 2)}}};
}

Decoded decode_from_device(ByteView frame) {
  if (frame.empty()) return {"malformed"};
  const std::uint8_t kind = frame[0];
  const ByteView body = frame.subspan(1);
  if (kind == message::reply) return {"access", {{"read", to_hex(body)}}};
  if (kind == message::received) return describe_packet("received", body);
  if (kind == message::reconfigured && body.empty()) return {"reconfigured"};
  if (kind == message::result && body.size() == 1) {
    return {"result", {{"result", std::string(result_name(static_cast<Result>(body[0])))}}};
  }
  if (kind == message::interrupt && body.size() == 1) {
    return {"interrupt", {{"line", body[0] != 0 ? "asserted" : "released"}}};
  }
  if (kind == message::error && body.size() == 2) {
    return {"error", {{"offset", fmt::format("{}", body[0] << 8 | body[1])}}};
  }
  return {"malformed"};
}

Decoded decode_packets(Direction direction, ByteView frame) {
  if (direction == Direction::from_device) return decode_from_device(frame);
  if (const auto malformed = check_send(frame)) return describe(*malformed);
  return {"send",
          {{"destination", fmt::format("{}", frame[1])},
           {"length", fmt::format("{}", frame.size() - 2)}}};
}

Decoded decode_host(Direction direction, ByteView frame) {
  if (direction == Direction::from_device) return decode_from_device(frame);
  const Request request = parse_request(frame);
  if (request.malformed) return describe(*request.malformed);

  // Waits vary from run to run, so they stay out of the field that matches are likely to use.
  std::vector<std::string> texts;
  std::size_t accesses = 0;
  std::size_t waited = 0;
  for (const Operation& operation : request.operations) {
    if (operation.kind == Operation::Kind::wait) {
      waited += operation.count;
    } else if (++accesses <= max_operations_shown) {
      texts.push_back(describe(operation));
    }
  }
  if (accesses > texts.size()) texts.push_back(fmt::format("and {} more", accesses - texts.size()));
  Decoded decoded{"access", {{"operations", join(texts)}}};
  if (waited > 0) decoded.fields.emplace_back("waited_us", fmt::format("{}", waited));
  return decoded;
}

Decoded decode_line(Direction /*direction*/, ByteView frame) {
  return describe_packet("packet", frame);
}

}  // namespace

const Protocol packets_protocol{.medium = Medium::messages, .decode = decode_packets};
const Protocol host_protocol{.medium = Medium::messages, .decode = decode_host};
const Protocol line_protocol{.medium = Medium::messages, .decode = decode_line, .link_type = 7};

Vocabulary node_vocabulary() {
  return {
      {"send", "result", "received", "reconfigured", "access", "interrupt", "error", "malformed"},
      {"source", "destination", "length", "result", "operations", "waited_us", "read", "line",
       "offset", "reason"}};
}

Vocabulary line_vocabulary() {
  return {{"packet", "malformed"}, {"source", "destination", "length"}};
}

}  // namespace wirefarm::arcnet
