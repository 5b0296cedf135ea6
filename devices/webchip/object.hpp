// An object of the MCU's, as the property table describes it (datasheet 11.1.1).
#pragma once

#include <optional>

#include "devices/core/bytes.hpp"
#include "devices/core/value.hpp"

namespace wirefarm::webchip {

inline constexpr std::size_t max_objects = 127;
inline constexpr std::size_t table_capacity = 2048;
inline constexpr std::size_t address_space = 0x10000;

// Positions in `kinds` and `data_types`.
enum class Kind : std::uint8_t { constant, variable, event, function, file };
enum class DataType : std::uint8_t {
  boolean,
  uint8,
  int8,
  uint16,
  int16,
  uint32,
  int32,
  float32,
  text,
  bytes,
};

struct KindSpec {
  std::string_view name;
  bool readable;
  bool writable;
  bool in_read_all;

  // For declared objects.
  DataType usual_type;
  std::size_t usual_length;
  std::size_t max_length;
};

inline constexpr KindSpec kinds[] = {
    {"constant", true, false, false, DataType::int16, 32, 255},
    {"variable", true, true, true, DataType::int16, 32, 255},
    {"event", true, false, true, DataType::bytes, 8, 64},
    {"function", false, true, false, DataType::bytes, 32, 255},
    {"file", true, true, false, DataType::bytes, 256, 4096},
};

struct DataTypeSpec {
  std::string_view name;
  std::size_t size;  // Zero if it varies.
  bool is_signed;
};

inline constexpr DataTypeSpec data_types[] = {
    {"bool", 1, false}, {"uint8", 1, false},  {"int8", 1, true},  {"uint16", 2, false},
    {"int16", 2, true}, {"uint32", 4, false}, {"int32", 4, true}, {"float32", 4, true},
    {"text", 0, false}, {"bytes", 0, false},
};

inline const KindSpec& spec_of(Kind kind) { return kinds[static_cast<std::size_t>(kind)]; }
inline const DataTypeSpec& spec_of(DataType type) {
  return data_types[static_cast<std::size_t>(type)];
}

struct Object {
  std::string name;
  Kind kind = Kind::variable;
  DataType type = DataType::bytes;
  std::uint8_t storage = 0;
  std::uint16_t address = 0;
  std::uint16_t length = 0;  // The most that it holds.

  bool holds(std::uint8_t in_storage, std::size_t at) const {
    return in_storage == storage && at >= address && at - address < length;
  }

  // The property that has the value of a declared object.
  std::string property() const { return "objects." + name; }
  ValueSpec property_spec() const;

  // Between that property's values and the bytes on the wire.
  Bytes encode(const Value& value) const;
  std::optional<Value> decode(ByteView bytes) const;
};

}  // namespace wirefarm::webchip
