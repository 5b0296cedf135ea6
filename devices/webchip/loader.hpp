// The super password, and loading the property table under it (datasheet 11.2).
#pragma once

#include "devices/webchip/packet.hpp"
#include "devices/webchip/table.hpp"

namespace wirefarm::webchip {

// The most data in a packet, on a connection made with the super password or with no MCU.
inline constexpr std::size_t super_buffer_size = 56;

// ASCII without NUL, as both passwords are.
bool is_password_text(std::string_view text);

class Loader {
 public:
  explicit Loader(Context& context);

  // Both return nothing once they have begun to erase the flash. Call again when that is over.
  std::optional<Answer> write_super_password(ByteView data);
  std::optional<Answer> write_table(const Packet& request, bool parts_may_be_lost);

  // Table 34. It ends a load that is under way.
  Answer refuse_part(const std::string& reason);

  void abort(const std::string& reason);

  bool is_loading() const { return received_.has_value(); }
  bool has_super_password() const { return !super_password().empty(); }
  bool is_super_password(std::string_view password) const;

 private:
  const std::string& super_password() const;
  std::string complaint_about(std::size_t offset, ByteView part, bool last) const;

  Context& context_;
  Table table_;

  // The parts so far. They reach the flash together, so a load that breaks off leaves no table.
  std::optional<Bytes> received_;

  // The last load was aborted, perhaps by a power loss, and its sender may not know.
  bool broken_off_;
};

}  // namespace wirefarm::webchip
