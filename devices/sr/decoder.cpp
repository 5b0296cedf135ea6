#include "devices/sr/decoder.hpp"

#include "devices/core/text.hpp"
#include "devices/sr/commands.hpp"

namespace wirefarm::sr {
namespace {

Fields meaning_of(const Control& control, Direction direction, std::string_view value) {
  if (direction == Direction::from_device) {
    return control.explain ? control.explain(value) : Fields{};
  }
  const auto effect = control.interpret(value);
  return effect ? Fields{effect->meaning} : Fields{};
}

}  // namespace

Decoded decode(Direction direction, ByteView frame) {
  const std::string_view body = body_of(frame);
  if (body == ack) return {"ACK"};
  if (body == nak) return {"NAK"};
  const auto message = parse_message(body);
  if (!message) return {"malformed"};

  Decoded decoded{printable(message->name), {{"value", printable(message->value)}}};
  if (const Command* command = find_command(*message)) {
    decoded.fields.emplace_back("zone", command->zone->name);
    std::ranges::move(meaning_of(command->control, direction, message->value),
                      std::back_inserter(decoded.fields));
  }
  return decoded;
}

}  // namespace wirefarm::sr
