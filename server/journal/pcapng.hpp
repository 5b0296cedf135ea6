#pragma once

#include "server/journal/journal.hpp"

namespace wirefarm {
namespace pcapng {

enum Block : std::uint32_t {
  section_header = 0x0A0D0D0A,
  interface_description = 1,
  enhanced_packet = 6,
};

}  // namespace pcapng

// One section of a pcapng file. Each port is an interface, and each packet has its decoded text as
// a comment. Protocols that have no link type of their own use DLT_USER0.
class CaptureWriter {
 public:
  // `epoch` is the Unix time at which simulated time began.
  explicit CaptureWriter(Duration epoch);

  // The entry must be a frame.
  void add(const Entry& entry);

  const std::string& bytes() const { return bytes_; }

 private:
  std::uint32_t interface_for(const Place& place, std::uint16_t link_type);
  void add_block(std::uint32_t type, const std::string& body);

  Duration epoch_;
  std::string bytes_;
  std::map<std::pair<std::string, std::uint16_t>, std::uint32_t> interfaces_;
};

// The fields as "key=value", in order.
std::string join_fields(const Decoded& decoded);

}  // namespace wirefarm
