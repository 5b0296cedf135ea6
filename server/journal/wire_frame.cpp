#include "server/journal/wire_frame.hpp"

#include <algorithm>

#include "devices/core/error.hpp"
#include "devices/core/slip.hpp"
#include "devices/core/text.hpp"
#include "server/base/guard.hpp"

namespace wirefarm {
namespace {

bool has_field(const Decoded& decoded, const std::string& name, const Glob& wanted) {
  const auto number = parse_integer(wanted.pattern());
  return std::ranges::any_of(decoded.fields, [&](const auto& field) {
    return field.first == name &&
           (wanted.matches(field.second) || (number && number == parse_integer(field.second)));
  });
}

}  // namespace

Decoded decode(const WireFrame& frame) {
  const Framing& framing = frame.framing;
  if (framing.kind != FrameKind::whole)
    return {broken_frame_names.at(static_cast<std::size_t>(framing.kind) - 1)};
  const auto call = [&] {
    return framing.protocol->decode(framing.direction,
                                    framing.slip ? slip::decode(frame.bytes) : frame.bytes);
  };
  return guarded("a decoder", call, [] { return Decoded{"corrupt"}; });
}

std::string_view to_string(Direction direction) {
  return direction == Direction::to_device ? "to_device" : "from_device";
}

std::optional<Direction> parse_direction(std::string_view text) {
  const std::string word = fold_name(text);
  if (word.empty() || word == "both") return std::nullopt;
  if (word == "to_device") return Direction::to_device;
  if (word == "from_device") return Direction::from_device;
  throw Error(Refusal::invalid,
              unknown_name("direction", text, {"to_device", "from_device", "both"}), "direction");
}

int FrameMatch::mismatches(const WireFrame& frame, std::string_view on_port) const {
  int count = port.empty() || port == on_port ? 0 : 1;
  for (const Bytes& content : contents) {
    if (as_text(frame.bytes).find(as_text(content)) == std::string_view::npos) ++count;
  }
  if (!command && fields.empty()) return count;

  const Decoded decoded = decode(frame);
  // Another command is further off than the right one with a wrong field.
  const auto is_wanted = [this](const std::string& name) { return command->matches(name); };
  if (command && !is_wanted(decoded.name) && std::ranges::none_of(decoded.further_names, is_wanted))
    count += 2;
  for (const auto& [name, wanted] : fields) {
    if (!has_field(decoded, name, wanted)) ++count;
  }
  return count;
}

}  // namespace wirefarm
