// IPB packets: a length, a type, a payload and a checksum.
#pragma once

#include "devices/core/address.hpp"
#include "devices/core/protocol.hpp"

namespace wirefarm::ip71x {

// The length byte counts itself, the type and the payload.
inline constexpr std::size_t min_length = 2;
inline constexpr std::size_t max_length = 137;
inline constexpr std::size_t max_payload = max_length - min_length;

// A system packet's payload is a subclass and its parameters.
inline constexpr std::uint8_t system_type = 0xFF;
inline constexpr std::size_t max_parameters = max_payload - 1;

inline constexpr std::uint8_t last_user_type = 0xF3;
inline constexpr std::uint8_t first_service_type = 0xF7;  // Up to FE: ARP, TELNET, DHCP and so on.

constexpr bool is_length(std::uint8_t byte) { return byte >= min_length && byte <= max_length; }

std::uint8_t checksum(ByteView bytes);
Bytes make_packet(std::uint8_t type, ByteView payload);

// A broken rule: the code of its finding, and the particulars.
struct Flaw {
  std::string_view finding;
  std::string detail;
};

// Checks the length and the checksum of any bytes.
std::optional<Flaw> find_flaw(ByteView packet);

// These two take a packet without a flaw.
inline std::uint8_t type_of(ByteView packet) { return packet[1]; }
inline ByteView payload_of(ByteView packet) { return packet.subspan(2, packet.size() - 3); }

std::optional<Cut> cut_packet(ByteView pending, bool discarding);

// Takes parameters in order. The caller has checked that they are all there.
class Reader {
 public:
  explicit Reader(ByteView bytes) : rest_(bytes) {}

  ByteView take(std::size_t size);
  std::uint8_t byte() { return take(1)[0]; }
  std::uint16_t word();  // Low byte first.
  Ipv4 ip();
  ByteView rest() const { return rest_; }

 private:
  ByteView rest_;
};

void append_word(Bytes& to, std::int64_t word);

// "0xFE" and "0x0200".
std::string format_byte(std::uint8_t byte);
std::string format_word(std::uint16_t word);

}  // namespace wirefarm::ip71x
