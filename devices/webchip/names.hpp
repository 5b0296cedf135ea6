// What the model's description and the chip's parts must agree on.
#pragma once

#include "devices/core/device.hpp"

namespace wirefarm::webchip {

inline constexpr PortId gateway_port = 0;
inline constexpr PortId mcu_port = 1;
inline constexpr MemoryId table_memory = 0;

namespace timer {
enum : TimerId { discovery, mcu, erase, restart, call, babble };
}

namespace fault {
inline constexpr char bad_crc[] = "bad_crc";
inline constexpr char wrong_sequence[] = "wrong_sequence";
inline constexpr char busy[] = "busy";
inline constexpr char error_reply[] = "error_reply";
inline constexpr char lost_table[] = "lost_table";
inline constexpr char silent_mcu[] = "silent_mcu";
inline constexpr char babble[] = "babble";
}  // namespace fault

namespace finding {
inline constexpr char bad_crc[] = "webchip.bad_crc";
inline constexpr char missing_stuffing[] = "webchip.missing_stuffing";
inline constexpr char oversized_frame[] = "webchip.oversized_frame";
inline constexpr char malformed_frame[] = "webchip.malformed_frame";
inline constexpr char up_in_request[] = "webchip.up_in_request";
inline constexpr char addressed_disv[] = "webchip.addressed_disv";
inline constexpr char sequence_gap[] = "webchip.sequence_gap";
inline constexpr char sequence_stuck[] = "webchip.sequence_stuck";
inline constexpr char not_connected[] = "webchip.not_connected";
inline constexpr char illegal_name[] = "webchip.illegal_name";
inline constexpr char unknown_command[] = "webchip.unknown_command";
inline constexpr char buffer_overrun[] = "webchip.buffer_overrun";
inline constexpr char sent_during_erase[] = "webchip.sent_during_erase";
inline constexpr char load_interrupted[] = "webchip.load_interrupted";
inline constexpr char bad_super_password[] = "webchip.bad_super_password";
inline constexpr char bad_table[] = "webchip.bad_table";
inline constexpr char bad_mcu_packet[] = "webchip.bad_mcu_packet";
}  // namespace finding

}  // namespace wirefarm::webchip
