// The findings and faults, by the names that users know them.
#pragma once

namespace wirefarm::arcnet {

namespace finding {
inline constexpr char undefined_command[] = "arcnet.undefined_command";
inline constexpr char reserved_bits[] = "arcnet.reserved_bits";
inline constexpr char undefined_prescaler[] = "arcnet.undefined_prescaler";
inline constexpr char backplane_off[] = "arcnet.backplane_off";
inline constexpr char transmit_while_busy[] = "arcnet.transmit_while_busy";
inline constexpr char receive_while_busy[] = "arcnet.receive_while_busy";
inline constexpr char illegal_length[] = "arcnet.illegal_length";
inline constexpr char pointer_misuse[] = "arcnet.pointer_misuse";
inline constexpr char mismatched_rate[] = "arcnet.mismatched_rate";
inline constexpr char mismatched_timeouts[] = "arcnet.mismatched_timeouts";
inline constexpr char duplicate_id[] = "arcnet.duplicate_id";
inline constexpr char early_signature_read[] = "arcnet.early_signature_read";
inline constexpr char malformed_message[] = "arcnet.malformed_message";
}  // namespace finding

namespace fault {
inline constexpr char corrupt_packet[] = "corrupt_packet";
inline constexpr char lost_ack[] = "lost_ack";
inline constexpr char enquiry_noise[] = "enquiry_noise";
inline constexpr char deaf[] = "deaf";
inline constexpr char mute[] = "mute";
inline constexpr char lost_token[] = "lost_token";
inline constexpr char reconfiguration_storm[] = "reconfiguration_storm";
inline constexpr char cut_cable[] = "cut_cable";
inline constexpr char duplicate_id[] = "duplicate_id";
}  // namespace fault

}  // namespace wirefarm::arcnet
