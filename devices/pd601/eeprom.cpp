#include "devices/pd601/eeprom.hpp"

#include <algorithm>

#include "devices/core/random.hpp"
#include "devices/pd601/fields.hpp"

namespace wirefarm::pd601 {
namespace {

Bytes image_of(const Values& properties) {
  Bytes image(eeprom_size);
  for (const Field& field : fields()) field.encode(properties.get(field.property.name), image);
  return image;
}

// Never zero, which is what a new device has.
std::int64_t digest_of(const Values& properties) {
  const std::uint64_t hash = Random(0, as_text(image_of(properties))).next();
  return static_cast<std::int64_t>(hash >> 32 | 1);
}

Value blank(const Field& field) {
  return field.property.type == ValueType::text ? Value(std::string()) : Value(0.0);
}

}  // namespace

void Eeprom::start() {
  const Values& properties = context_.properties();
  failed_ = false;
  behind_ = digest_of(properties) != properties.integer("eeprom_digest");
  if (behind_) {
    store(image(), 0, eeprom_size);
  } else {
    take_memory();
  }
}

Bytes Eeprom::read(const Register& variable) const {
  const Bytes all = image();
  return to_bytes(ByteView(all).subspan(variable.address, variable.size));
}

void Eeprom::write(const Register& variable, ByteView record) {
  store(image_with(variable, record), variable.address, variable.address + variable.size);
}

bool Eeprom::accepts(const Register& variable, ByteView record) const {
  const Bytes present = image();
  const Bytes next = image_with(variable, record);
  return std::ranges::none_of(
      fields(), [&](const Field& field) { return field.decode(present) && !field.decode(next); });
}

void Eeprom::take_properties(const Values& before) {
  Bytes next = image();
  std::size_t first = eeprom_size;
  std::size_t end = 0;
  for (const Field& field : fields()) {
    const Value& value = context_.properties().get(field.property.name);
    if (value == before.get(field.property.name)) continue;
    field.encode(value, next);
    first = std::min(first, field.address());
    end = std::max(end, field.address() + field.size());
  }
  if (first < end) store(next, first, end);
}

void Eeprom::take_memory() {
  behind_ = false;
  const Bytes all = image();
  for (const Field& field : fields()) {
    context_.set(field.property.name, field.decode(all).value_or(blank(field)));
  }
  context_.set("eeprom_digest", digest_of(context_.properties()));
}

Bytes Eeprom::image() const {
  return behind_ ? image_of(context_.properties()) : context_.read(eeprom_memory, 0, eeprom_size);
}

Bytes Eeprom::image_with(const Register& variable, ByteView record) const {
  Bytes next = image();
  std::ranges::copy(record, next.data() + variable.address);
  return next;
}

void Eeprom::store(const Bytes& next, std::size_t first, std::size_t end) {
  failed_ = behind_
                ? !context_.write(eeprom_memory, 0, next)
                : !context_.write(eeprom_memory, first, ByteView(next).subspan(first, end - first));
  // A definition must not be lost to a memory that never held it.
  if (!(failed_ && behind_)) take_memory();
}

}  // namespace wirefarm::pd601
