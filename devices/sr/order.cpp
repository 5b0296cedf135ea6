#include "devices/sr/order.hpp"

#include "devices/core/text.hpp"

namespace wirefarm::sr {

std::optional<Order> read_order(Context& context, const Frame& frame) {
  const auto refuse = [&](std::string_view finding, const auto&... why) {
    context.report(finding, fmt::format("{} {}", quote(as_text(frame.bytes)), why...));
    return std::nullopt;
  };
  if (frame.kind == FrameKind::oversized) {
    return refuse("sr.overlong_frame", "has no CR within ", max_frame_size, " bytes");
  }
  const auto message = parse_message(body_of(frame.bytes));
  if (!message) return refuse("sr.malformed_frame", "is not a name, a separator and a value");
  const Command* command = find_command(*message);
  if (command == nullptr) return refuse("sr.unknown_command", "names no command");

  const Control& control = command->control;
  const Profile& profile = profile_of(context.properties());
  if (profile.in(control.on)) {
    if (message->is_request() && control.status) return Order{command};
    if (auto effect = control.interpret(message->value, profile)) {
      return Order{command, std::move(effect)};
    }
    if (!control.interpret(message->value)) {
      return refuse("sr.bad_value", "has a value that ", command->name, " does not take");
    }
  }
  return refuse("sr.not_on_profile", "is for other receivers than the ", profile.name);
}

}  // namespace wirefarm::sr
