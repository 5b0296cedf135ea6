// The 64-bit digital ID: 99 80 00, a serial number, and a CRC-8 (datasheet 6.4).
#pragma once

#include <array>

#include "devices/core/bytes.hpp"

namespace wirefarm::webchip {

using DeviceId = std::array<std::uint8_t, 8>;

inline constexpr DeviceId zero_id{};
inline constexpr DeviceId broadcast_id{0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF};

// Uses the low 28 bits of the number.
DeviceId make_id(std::uint64_t serial);

// Takes hexadecimal, with or without the CRC. Throws Error if no PS2000A could have this ID.
DeviceId parse_id(std::string_view text);

}  // namespace wirefarm::webchip
