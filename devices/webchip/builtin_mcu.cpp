#include "devices/webchip/builtin_mcu.hpp"

#include <algorithm>

#include "devices/core/named.hpp"
#include "devices/webchip/declarations.hpp"
#include "devices/webchip/payloads.hpp"

namespace wirefarm::webchip {

McuPacket BuiltinMcu::answer(const McuPacket& request) {
  switch (request.command) {
    case McuCommand::init:
      return payloads::init_reply(buffer_size());
    case McuCommand::control:
      return payloads::control_reply(Registers::from_settings(context_.properties(), has_modem));
    case McuCommand::read:
      return read(request).value_or(payloads::refusal(request));
    case McuCommand::write:
      return write(request).value_or(payloads::refusal(request));
    default:
      return payloads::refusal(request);
  }
}

BuiltinMcu::Event BuiltinMcu::raise(std::string_view name, const std::string& value) {
  std::vector<Object> events;
  std::ranges::copy_if(objects(), std::back_inserter(events),
                       [](const Object& object) { return object.kind == Kind::event; });
  if (events.empty()) throw Error(Refusal::precondition, "this device declares no events");
  const Object& event = resolve_name(events, "event", name);
  const std::string property = event.property();
  if (!value.empty()) context_.set(property, coerce(context_.properties().spec(property), value));
  return {event, event.encode(context_.properties().get(property))};
}

std::optional<McuPacket> BuiltinMcu::read(const McuPacket& request) {
  const Object* object = object_at(request);
  if (object == nullptr) return std::nullopt;
  const Bytes value = object->encode(context_.properties().get(object->property()));
  const std::size_t offset =
      std::min(payloads::place_in(request).address - object->address, value.size());
  const std::size_t wanted = std::min(payloads::count_in(request), value.size() - offset);
  const std::size_t size = std::min(wanted, buffer_size() - mcu_header_size);
  McuPacket reply = request;
  reply.more = size < wanted;
  reply.data = to_bytes(ByteView(value).subspan(offset, size));
  return reply;
}

// Nothing changes, and no function runs, until the last part is there (datasheet 9.2).
std::optional<McuPacket> BuiltinMcu::write(const McuPacket& request) {
  const Object* object = object_at(request);
  if (object == nullptr || !spec_of(object->kind).writable) return std::nullopt;
  const std::size_t offset = payloads::place_in(request).address - object->address;
  if (offset == 0) written_.clear();
  if (offset != written_.size()) return std::nullopt;
  append(written_, request.data);
  if (!request.more) {
    const auto value = object->decode(std::exchange(written_, {}));
    if (!value) return std::nullopt;
    context_.set(object->property(), *value);
    const std::string shown = printable(to_text(*value));
    if (object->kind == Kind::function) {
      context_.note("call", fmt::format("{}({})", object->name, shown));
    } else {
      context_.note("write", fmt::format("{} = {}", object->name, shown));
    }
  }
  McuPacket reply = request;
  reply.data.clear();
  return reply;
}

const Object* BuiltinMcu::object_at(const McuPacket& request) {
  const payloads::Place place = payloads::place_in(request);
  for (const Object& object : objects()) {
    if (object.holds(place.storage, place.address)) return &object;
  }
  return nullptr;
}

const std::vector<Object>& BuiltinMcu::objects() {
  if (objects_.empty()) objects_ = declared_objects(context_.objects());
  return objects_;
}

std::size_t BuiltinMcu::buffer_size() const { return context_.properties().integer("mcu_buffer"); }

}  // namespace wirefarm::webchip
