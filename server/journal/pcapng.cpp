// The format is draft-ietf-opsawg-pcapng. It allows either byte order, so this writes the host's.
#include "server/journal/pcapng.hpp"

#include <sstream>

#include "devices/core/error.hpp"
#include "devices/core/slip.hpp"
#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

enum Block : std::uint32_t {
  section_header = 0x0A0D0D0A,
  interface_description = 1,
  enhanced_packet = 6,
};

enum Option : std::uint16_t {
  end_of_options = 0,
  comment = 1,
  interface_name = 2,
  packet_flags = 2,
  user_application = 4,
  timestamp_resolution = 9,
};

constexpr std::uint16_t user_link_type = 147;

// A continuation is the number of interfaces so far, and the keys of as many as fit. A later page
// describes the others again, under new numbers.
constexpr std::size_t max_listed_bytes = std::size_t{256} * 1024;

template <class... Numbers>
std::string pack(Numbers... numbers) {
  std::string bytes;
  (bytes.append(reinterpret_cast<const char*>(&numbers), sizeof numbers), ...);
  return bytes;
}

std::string padded(std::string_view bytes) {
  return std::string(bytes).append((4 - bytes.size() % 4) % 4, '\0');
}

std::string option(Option code, std::string_view value) {
  value = value.substr(0, UINT16_MAX);
  return pack(code, static_cast<std::uint16_t>(value.size())) + padded(value);
}

}  // namespace

CaptureWriter::CaptureWriter(Duration epoch, const std::string& continuation) : epoch_(epoch) {
  if (!continuation.empty()) {
    resume(continuation);
    return;
  }
  constexpr std::uint32_t byte_order_magic = 0x1A2B3C4D;
  constexpr std::int64_t unknown_length = -1;
  add_block(section_header,
            pack(byte_order_magic, std::uint16_t{1}, std::uint16_t{0}, unknown_length) +
                option(user_application, "wirefarm"));
}

void CaptureWriter::add(const Entry& entry) {
  const WireFrame frame = entry.frame().value();
  const Framing& framing = frame.framing;
  const auto link_type = framing.protocol->link_type;
  // A dissector wants the message, not our framing of it.
  const Bytes packet =
      link_type && framing.slip ? slip::decode(frame.bytes) : to_bytes(frame.bytes);
  const std::uint32_t interface = interface_for(*entry.place, link_type.value_or(user_link_type));
  const auto time = static_cast<std::uint64_t>(epoch_.count()) + entry.time.count();
  const auto size = static_cast<std::uint32_t>(packet.size());
  const std::uint32_t inbound_or_outbound = framing.direction == Direction::to_device ? 1 : 2;
  const Decoded decoded = decode(frame);
  const std::string text =
      fmt::format("{} {} {}", to_string(framing.direction), decoded.name, join_fields(decoded));
  add_block(enhanced_packet, pack(interface, static_cast<std::uint32_t>(time >> 32),
                                  static_cast<std::uint32_t>(time), size, size) +
                                 padded(as_text(packet)) + option(comment, printable(trim(text))) +
                                 option(packet_flags, pack(inbound_or_outbound)));
}

std::string CaptureWriter::continuation() const {
  return fmt::format("{}{}", interface_count_, first_interfaces_);
}

void CaptureWriter::resume(const std::string& continuation) {
  const std::size_t space = std::min(continuation.find(' '), continuation.size());
  const std::int64_t count = parse_integer(continuation.substr(0, space)).value_or(-1);
  first_interfaces_ = continuation.substr(space, max_listed_bytes + 1);
  std::istringstream keys(first_interfaces_);
  for (std::string key; keys >> key;) interfaces_.emplace(key, listed_count_++);
  if (count < listed_count_ || count > INT32_MAX || first_interfaces_.size() > max_listed_bytes)
    throw Error("this is not the continuation of a capture");
  interface_count_ = static_cast<std::uint32_t>(count);
}

std::uint32_t CaptureWriter::interface_for(const Place& place, std::uint16_t link_type) {
  const std::string name = fmt::format("{}.{}", place.owner->name, place.port);
  const std::string key = fmt::format("{}:{}", name, link_type);
  const auto [found, added] = interfaces_.try_emplace(key, interface_count_);
  if (added) {
    if (interface_count_++ == listed_count_ &&
        first_interfaces_.size() + key.size() < max_listed_bytes) {
      first_interfaces_ += ' ' + key;
      ++listed_count_;
    }
    constexpr std::uint8_t nanoseconds = 9;
    constexpr std::uint32_t no_snap_length = 0;
    add_block(interface_description, pack(link_type, std::uint16_t{0}, no_snap_length) +
                                         option(interface_name, name) +
                                         option(timestamp_resolution, pack(nanoseconds)));
  }
  return found->second;
}

void CaptureWriter::add_block(std::uint32_t type, const std::string& body) {
  const std::string content = body + option(end_of_options, "");
  const auto length = static_cast<std::uint32_t>(content.size() + 3 * sizeof(std::uint32_t));
  bytes_ += pack(type, length) + content + pack(length);
}

std::string join_fields(const Decoded& decoded) {
  std::string text;
  for (const auto& [name, value] : decoded.fields) {
    text += fmt::format("{}{}={}", text.empty() ? "" : " ", name, value);
  }
  return text;
}

}  // namespace wirefarm
