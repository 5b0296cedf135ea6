// Finding which of the checksums that we know some frames have, and where.
#pragma once

#include "devices/core/bytes.hpp"
#include "wirefarm/v1/behaviour.pb.h"

namespace wirefarm::replay {

struct ChecksumSearch {
  std::vector<std::string> names;
  std::size_t min_bits;  // In the checksums of different frames. Fewer may hold by chance.
};

// The byte that they all begin with, if there is one.
std::optional<std::uint8_t> common_first(const std::vector<Bytes>& frames);

// The same frames, with this byte no longer part of their body.
v1::Framing with_start(v1::Framing framing, std::uint8_t start);

// `framing` with the checksum that most of these frames have. They are all different.
std::optional<v1::Framing> with_checksum(const v1::Framing& framing,
                                         const std::vector<Bytes>& frames,
                                         const ChecksumSearch& search);

}  // namespace wirefarm::replay
