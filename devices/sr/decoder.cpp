#include "devices/sr/decoder.hpp"

#include <set>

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

std::vector<std::string> frame_names() {
  std::set<std::string> names{"ACK", "NAK", "malformed", "HAL"};
  for (const Command& command : commands()) names.emplace(command.name);
  return {names.begin(), names.end()};
}

std::vector<std::string> field_names() {
  std::set<std::string> names{"value", "zone"};
  for (const Command& command : commands()) {
    for (const ValueSpec& spec : command.control.properties) names.insert(spec.name);
    for (const Key& key : command.control.keys) names.insert(key.effect.meaning.first);
  }
  return {names.begin(), names.end()};
}

}  // namespace wirefarm::sr
