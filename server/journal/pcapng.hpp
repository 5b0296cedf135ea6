#pragma once

#include "server/journal/journal.hpp"

namespace wirefarm {

// One section of a pcapng file. Each port is an interface, and each packet has its decoded text as
// a comment. Protocols that have no link type of their own use DLT_USER0.
class CaptureWriter {
 public:
  // `epoch` is the Unix time at which simulated time began. With another writer's continuation, the
  // bytes go on from that one's. Throws Error.
  CaptureWriter(Duration epoch, const std::string& continuation);

  // The entry must be a frame.
  void add(const Entry& entry);

  const std::string& bytes() const { return bytes_; }
  std::string continuation() const;

 private:
  void resume(const std::string& continuation);
  std::uint32_t interface_for(const Place& place, std::uint16_t link_type);
  void add_block(std::uint32_t type, const std::string& body);

  Duration epoch_;
  std::string bytes_;
  std::uint32_t interface_count_ = 0;
  std::map<std::string, std::uint32_t> interfaces_;  // Their numbers, by "OWNER.PORT:LINK_TYPE".
  std::string first_interfaces_;                     // Those keys, each after a space.
  std::uint32_t listed_count_ = 0;
};

// The fields as "key=value", in order.
std::string join_fields(const Decoded& decoded);

}  // namespace wirefarm
