// The fields of the records in the EEPROM. Each is also a property, whose type gives its format.
#pragma once

#include <span>

#include "devices/core/value.hpp"
#include "devices/pd601/formats.hpp"
#include "devices/pd601/registers.hpp"

namespace wirefarm::pd601 {

struct Field {
  Swno record;
  std::size_t offset;
  ValueSpec property;
  int bit = 0;  // Of a boolean.

  // These take an image of the whole EEPROM. Decoding gives nothing for a time or a string that
  // is not one.
  std::optional<Value> decode(ByteView image) const;
  void encode(const Value& value, Bytes& image) const;

  std::size_t address() const { return register_at(record).address + offset; }
  std::size_t size() const;
};

std::span<const Field> fields();

// The number in an integer field, whose property may hold a word for it.
std::uint32_t number_of(const ValueSpec& spec, const Value& value);

}  // namespace wirefarm::pd601
