// SLIP (RFC 1055): how our own message formats travel on streams.
#pragma once

#include "devices/core/protocol.hpp"

namespace wirefarm::slip {

// The most bytes that one message takes on the wire, escapes and delimiters included.
inline constexpr std::size_t max_wire_size = 8192;

// Puts END on both sides, so that noise before the message does not spoil it.
Bytes encode(ByteView message);

// The message inside a piece that cut() called whole.
Bytes decode(ByteView wire);

std::optional<Cut> cut(ByteView pending, bool discarding);

}  // namespace wirefarm::slip
