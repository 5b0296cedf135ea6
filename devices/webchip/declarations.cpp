#include "devices/webchip/declarations.hpp"

#include "devices/core/named.hpp"
#include "devices/webchip/packet.hpp"
#include "devices/webchip/payloads.hpp"

namespace wirefarm::webchip {
namespace {

// A key has one type, so there is one for each form of first value.
constexpr std::string_view value_keys[] = {"value", "text", "hex"};

std::string legal_name(std::string_view name) {
  if (!is_legal_name(name)) {
    throw Error(
        fmt::format("{} is not an object name: up to {} letters, digits, $, _ and #, starting with "
                    "a letter or $",
                    quote(name), max_name_size));
  }
  if (same_name(name, super_password_name)) {
    throw Error(fmt::format("{} is the name of the super password", super_password_name));
  }
  return std::string(name);
}

Schema make_keys() {
  ValueSpec name = text_value("name", "What the gateway calls it, in any case", "", 255);
  name.canonical = legal_name;
  name.required = true;
  ValueSpec value = number_value("value", "The first value of a number or a bool", 0, -1e39, 1e39);
  value.choices = {"true", "false"};
  // Zero is an address like any other, so a word stands for none.
  ValueSpec address = integer_value("address", "Where the MCU keeps it", 0, 0, 0xFFFF);
  address.choices = {"next"};
  address.initial = address.choices.front();
  return {
      name,
      choice_value("kind", "What the gateway can do with it", "variable", names_in(kinds)),
      choice_value("type", "By default int16 for constants and variables, otherwise bytes", "",
                   names_in(data_types)),
      integer_value("length", "The most that text or bytes may hold", 0, 1,
                    static_cast<std::int64_t>(spec_of(Kind::file).max_length), "bytes"),
      value,
      text_value("text", "The first value of text", "", spec_of(Kind::file).max_length),
      bytes_value("hex", "The first value of bytes", spec_of(Kind::file).max_length),
      integer_value("storage", "The storage type, which names one of the MCU's memories", 0xC0, 0,
                    0xFE),
      address,
  };
}

const std::vector<Values>& or_thermostat(const std::vector<Values>& rows) {
  static const std::vector<Values> thermostat = [] {
    using namespace std::string_literals;
    const NamedValues given[] = {
        {{"name", "model"s}, {"kind", "constant"s}, {"type", "text"s}, {"text", "Thermostat"s}},
        {{"name", "temperature"s}, {"value", 215.0}},
        {{"name", "setpoint"s}, {"value", 200.0}},
        {{"name", "heating"s}, {"type", "bool"s}},
        {{"name", "alarm"s}, {"kind", "event"s}, {"type", "uint8"s}},
        {{"name", "calibrate"s}, {"kind", "function"s}, {"type", "int16"s}},
        {{"name", "schedule"s}, {"kind", "file"s}},
    };
    std::vector<Values> read;
    for (const NamedValues& row : given) {
      read.push_back(Values::from_arguments(object_keys(), "key", row));
    }
    return read;
  }();
  return rows.empty() ? thermostat : rows;
}

bool is_given(const Values& row, std::string_view key) {
  return row.get(key) != row.spec(key).initial;
}

std::size_t length_of(const Values& row, const Object& object) {
  const KindSpec& kind = spec_of(object.kind);
  const DataTypeSpec& type = spec_of(object.type);
  if (!is_given(row, "length")) return type.size != 0 ? type.size : kind.usual_length;
  const auto length = static_cast<std::size_t>(row.integer("length"));
  if (type.size != 0 && length != type.size) {
    throw Error(Refusal::invalid, fmt::format("the length of {} is {}", type.name, type.size),
                "length");
  }
  if (length > kind.max_length) {
    throw Error(Refusal::invalid,
                fmt::format("the length of any {} is at most {}", kind.name, kind.max_length),
                "length");
  }
  return length;
}

Object read_row(const Values& row, std::size_t next_address) {
  Object object{row.text("name")};
  object.kind = static_cast<Kind>(find_name(kinds, row.text("kind")) - kinds);
  object.type = is_given(row, "type")
                    ? static_cast<DataType>(find_name(data_types, row.text("type")) - data_types)
                    : spec_of(object.kind).usual_type;
  object.length = static_cast<std::uint16_t>(length_of(row, object));
  object.storage = static_cast<std::uint8_t>(row.integer("storage"));
  const std::size_t address = is_given(row, "address") ? row.integer("address") : next_address;
  if (address + object.length > address_space) {
    throw Error(fmt::format("{} ends past the last address, {}", object.name, address_space - 1));
  }
  object.address = static_cast<std::uint16_t>(address);
  return object;
}

void check_apart(const Object& object, const Object& earlier) {
  if (same_name(object.name, earlier.name)) {
    throw Error(Refusal::invalid,
                fmt::format("two objects are named {}; case does not tell them apart", object.name),
                "name");
  }
  if (object.holds(earlier.storage, earlier.address) ||
      earlier.holds(object.storage, object.address)) {
    throw Error(Refusal::invalid, fmt::format("{} overlaps {}", object.name, earlier.name),
                "address");
  }
}

ValueSpec property_of(const Object& object, const Values& row) {
  ValueSpec spec = object.property_spec();
  const std::string_view due = object.type == DataType::text    ? "text"
                               : object.type == DataType::bytes ? "hex"
                                                                : "value";
  for (const std::string_view key : value_keys) {
    if (!is_given(row, key)) continue;
    spec.initial = in_field(key, [&] {
      if (key == due) return coerce(spec, row.get(key));
      throw Error(fmt::format("{} has the type {}, so its first value goes under '{}'", object.name,
                              spec_of(object.type).name, due));
    });
  }
  return spec;
}

std::string row_field(std::size_t index) { return fmt::format("objects[{}]", index); }

[[noreturn]] void refuse_all(const std::string& reason) {
  throw Error(Refusal::invalid, reason, "objects");
}

}  // namespace

const Schema& object_keys() {
  static const Schema keys = make_keys();
  return keys;
}

std::vector<Object> declared_objects(const std::vector<Values>& rows) {
  std::vector<Object> objects;
  std::size_t next_address = 0;
  for (const Values& row : or_thermostat(rows)) {
    objects.push_back(
        in_field(row_field(objects.size()), [&] { return read_row(row, next_address); }));
    next_address = objects.back().address + objects.back().length;
  }
  return objects;
}

std::vector<ValueSpec> object_properties(const std::vector<Values>& rows) {
  if (rows.size() > max_objects) {
    refuse_all(fmt::format("a PS2000A takes at most {} objects, not {}", max_objects, rows.size()));
  }
  const std::vector<Object> objects = declared_objects(rows);
  if (const std::size_t size = payloads::table(objects).size(); size > table_capacity) {
    refuse_all(fmt::format(
        "these objects need a property table of {} bytes, and a PS2000A holds at most {}", size,
        table_capacity));
  }
  std::vector<ValueSpec> specs;
  for (std::size_t index = 0; index < objects.size(); ++index) {
    in_field(row_field(index), [&] {
      for (const Object& earlier : std::span(objects).first(index)) {
        check_apart(objects[index], earlier);
      }
      specs.push_back(property_of(objects[index], or_thermostat(rows)[index]));
    });
  }
  return specs;
}

}  // namespace wirefarm::webchip
