// The stable codes of the model's findings. model.cpp gives the rule behind each.
#pragma once

namespace wirefarm::ip71x::finding {

inline constexpr const char* bad_length = "ip71x.bad_length";
inline constexpr const char* bad_checksum = "ip71x.bad_checksum";
inline constexpr const char* reserved_type = "ip71x.reserved_type";
inline constexpr const char* unknown_subclass = "ip71x.unknown_subclass";
inline constexpr const char* wrong_side = "ip71x.wrong_side";
inline constexpr const char* non_find_broadcast = "ip71x.non_find_broadcast";
inline constexpr const char* wrong_old_address = "ip71x.wrong_old_address";
inline constexpr const char* wrong_permission_code = "ip71x.wrong_permission_code";
inline constexpr const char* unusable_address = "ip71x.unusable_address";
inline constexpr const char* duplicate_address = "ip71x.duplicate_address";
inline constexpr const char* reserved_mode = "ip71x.reserved_mode";
inline constexpr const char* bad_name = "ip71x.bad_name";
inline constexpr const char* read_too_long = "ip71x.read_too_long";
inline constexpr const char* read_past_end = "ip71x.read_past_end";
inline constexpr const char* write_past_end = "ip71x.write_past_end";
inline constexpr const char* write_without_erase = "ip71x.write_without_erase";
inline constexpr const char* erase_off_sector = "ip71x.erase_off_sector";
inline constexpr const char* bad_spi_transaction = "ip71x.bad_spi_transaction";
inline constexpr const char* i2c_mode = "ip71x.i2c_mode";

}  // namespace wirefarm::ip71x::finding
