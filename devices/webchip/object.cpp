#include "devices/webchip/object.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>

#include "devices/core/text.hpp"
#include "devices/webchip/words.hpp"

namespace wirefarm::webchip {
namespace {

// The largest float32 in its shortest spelling, which is a little above its exact value.
constexpr double float_bound = 3.4028235e38;

std::int64_t value_count(const DataTypeSpec& type) { return std::int64_t{1} << (8 * type.size); }

ValueSpec spec_by_type(const Object& object, const std::string& summary) {
  const std::string name = object.property();
  switch (object.type) {
    case DataType::boolean:
      return boolean_value(name, summary, false);
    case DataType::float32:
      return number_value(name, summary, 0, -float_bound, float_bound);
    case DataType::text:
      return text_value(name, summary, "", object.length);
    case DataType::bytes:
      return bytes_value(name, summary, object.length);
    default:
      const std::int64_t count = value_count(spec_of(object.type));
      const std::int64_t least = spec_of(object.type).is_signed ? -count / 2 : 0;
      return integer_value(name, summary, 0, least, least + count - 1);
  }
}

std::uint32_t float_bits(double number) {
  constexpr double largest = std::numeric_limits<float>::max();
  return std::bit_cast<std::uint32_t>(static_cast<float>(std::clamp(number, -largest, largest)));
}

// By way of its shortest spelling, so that 21.1 does not come back as 21.100000381.
std::optional<Value> float_value(std::uint32_t bits) {
  std::array<char, 32> text{};
  char* end = std::to_chars(text.begin(), text.end(), std::bit_cast<float>(bits)).ptr;
  return parse_number({text.data(), end});
}

}  // namespace

ValueSpec Object::property_spec() const {
  ValueSpec spec = spec_by_type(*this, fmt::format("The MCU's {} {}", spec_of(kind).name, name));
  spec.stored = kind != Kind::event && kind != Kind::function;
  if (kind == Kind::function) {
    spec.summary += ": the argument of the last call";
    spec.access = Access::read_only;
  }
  return spec;
}

Bytes Object::encode(const Value& value) const {
  Bytes bytes;
  switch (type) {
    case DataType::boolean:
      return {bit_if(std::get<bool>(value), 1)};
    case DataType::text:
      return to_bytes(std::get<std::string>(value));
    case DataType::bytes:
      return from_hex(std::get<std::string>(value)).value();
    case DataType::float32:
      append_number(bytes, float_bits(std::get<double>(value)), length);
      return bytes;
    default:
      append_number(bytes, std::get<std::int64_t>(value), length);
      return bytes;
  }
}

std::optional<Value> Object::decode(ByteView bytes) const {
  const DataTypeSpec& spec = spec_of(type);
  if (bytes.size() > length || bytes.size() < spec.size) return std::nullopt;
  switch (type) {
    case DataType::boolean:
      return bytes[0] != 0;
    case DataType::text: {
      const std::string text(as_text(bytes).substr(0, as_text(bytes).find('\0')));
      return is_utf8(text) ? std::optional<Value>(text) : std::nullopt;
    }
    case DataType::bytes:
      return to_hex(bytes);
    case DataType::float32:
      return float_value(number_in(bytes));
    default:
      const bool negative = spec.is_signed && bytes[0] >= 0x80;
      return std::int64_t{number_in(bytes)} - (negative ? value_count(spec) : 0);
  }
}

}  // namespace wirefarm::webchip
