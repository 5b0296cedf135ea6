#include "devices/core/protocol.hpp"

#include "devices/core/text.hpp"

namespace wirefarm {

const Protocol raw_bytes{
    .medium = Medium::stream,
    .cut =
        [](ByteView pending, bool /*discarding*/) {
          return std::optional(Cut{FrameKind::whole, pending.size()});
        },
    .decode =
        [](Direction /*direction*/, ByteView frame) {
          return Decoded{"data", {{"text", printable(as_text(frame))}}};
        },
};

}  // namespace wirefarm
