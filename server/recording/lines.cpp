#include "server/recording/lines.hpp"

#include <algorithm>

#include "devices/core/text.hpp"

namespace wirefarm::recording {

std::optional<std::string_view> Lines::next() {
  constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
  while (!rest_.empty()) {
    // Files that were joined have one in the middle.
    if (rest_.starts_with(byte_order_mark)) rest_.remove_prefix(byte_order_mark.size());
    const std::size_t size = std::min(rest_.find_first_of("\r\n"), rest_.size());
    const std::string_view line = trim(rest_.substr(0, size));
    rest_.remove_prefix(size);
    rest_.remove_prefix(rest_.starts_with("\r\n") ? 2 : std::min<std::size_t>(rest_.size(), 1));
    ++number_;
    if (!line.empty() && line != "\x1A") return line;  // Old editors end a file with Ctrl-Z.
  }
  return std::nullopt;
}

bool Lines::at_end() const { return !Lines(*this).next(); }

}  // namespace wirefarm::recording
