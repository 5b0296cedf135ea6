#include "devices/sr/framing.hpp"

namespace wirefarm::sr {

// Whatever precedes an '@' is noise, so the rest of an oversized frame needs no state.
std::optional<Cut> cut(ByteView pending, bool /*discarding*/) {
  const bool opened = pending.front() == '@';
  const std::string_view text = as_text(pending).substr(0, opened ? max_frame_size : SIZE_MAX);
  const std::size_t end = text.find_first_of("@\r", opened ? 1 : 0);
  if (end == std::string_view::npos) {
    if (!opened) return Cut{FrameKind::noise, text.size()};
    if (text.size() == max_frame_size) return Cut{FrameKind::oversized, text.size()};
    return std::nullopt;
  }
  if (text[end] == '@') return Cut{opened ? FrameKind::incomplete : FrameKind::noise, end};
  return Cut{opened ? FrameKind::whole : FrameKind::noise, end + 1};
}

std::string_view body_of(ByteView frame) {
  std::string_view text = as_text(frame);
  if (text.ends_with('\n')) text.remove_suffix(1);
  if (!text.starts_with('@') || !text.ends_with('\r')) return {};
  return text.substr(1, text.size() - 2);
}

std::optional<Message> parse_message(std::string_view body) {
  if (body.size() < 5 || separators.find(body[3]) == std::string_view::npos) return std::nullopt;
  return Message{body.substr(0, 3), body[3], body.substr(4)};
}

}  // namespace wirefarm::sr
