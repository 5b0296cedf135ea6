// The names that the journal's events can have, so that a misspelt filter shows.
#pragma once

#include <array>

namespace wirefarm {

inline constexpr std::array event_names{
    // The server
    "action", "commit_failed", "factory_reset", "lost", "model_replaced", "moved", "unreachable",
    // Proxies
    "upstream_connected", "upstream_lost",
    // Users' models and rules
    "no_rule", "print",
    // ARCNET
    "ack", "answer_dropped", "bad_packet", "broadcast_missed", "enquiry", "hold_expired", "nak",
    "no_answer", "noise", "reconfiguration", "ring_formed", "sent", "successor",
    // IP71X
    "i2c_overflow", "no_link", "no_master", "not_erased", "not_modelled", "spi_overflow",
    "unread_dropped",
    // PD 601
    "error", "load_too_short", "request_lost", "reset",
    // WebChip
    "call", "erase", "event", "event_dropped", "hang_up", "load_aborted", "mcu_reply_ignored",
    "mcu_timeout", "refused", "restart", "super_password", "table_loaded", "write",
    // The other buses
    "call_ended", "collision", "command", "connect", "data_lost", "dial", "overflow"};

}  // namespace wirefarm
